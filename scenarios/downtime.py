"""A period in which a machine or robot cannot work."""

from dataclasses import dataclass
from typing import ClassVar

from scenarios.errors import InputError
from scenarios.units import Name, Number, exact, named, plain


@dataclass
class Downtime:
    """A period in which a resource does no work.

    Args:
        resource: A machine, a work centre, an operator, a tool or a vehicle; in a warehouse, the zone of a robot.
        start: When it stops: in the shop's time unit, or in seconds in a warehouse.
        end: When it works again. In a shop, None means until further notice: it takes no more work.
    """

    TIMES: ClassVar = ("start", "end")

    resource: Name
    start: Number
    end: Number | None

    def __post_init__(self) -> None:
        self.resource = named(self.resource, "the machine or zone")
        self.start, self.end = exact(self.start, "the start"), None if self.end is None else exact(self.end, "the end")
        if self.end is not None and self.end < self.start:
            raise InputError(f"the downtime ends ({plain(self.end)}) before it starts ({plain(self.start)})")

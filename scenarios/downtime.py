"""A period in which a machine or robot cannot work."""

from dataclasses import dataclass
from typing import ClassVar

from scenarios.errors import InputError
from scenarios.units import Name, Number, exact, named, plain


@dataclass
class Downtime:
    """`resource` is a machine, a work centre, an operator or tool, or the zone of a robot.

    In a shop, an `end` of None means until further notice: the resource takes no more work.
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

"""A period in which a machine or robot cannot work."""

from dataclasses import dataclass

from scenarios.errors import InputError
from scenarios.units import Name, Number, exact, named, plain


@dataclass
class Downtime:
    """`resource` is a machine, or the zone of a robot."""

    resource: Name
    start: Number
    end: Number

    def __post_init__(self) -> None:
        self.resource = named(self.resource, "the machine or zone")
        self.start, self.end = exact(self.start, "the start"), exact(self.end, "the end")
        if self.end < self.start:
            raise InputError(f"the downtime ends ({plain(self.end)}) before it starts ({plain(self.start)})")

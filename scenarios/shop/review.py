"""A schedule's rows in ticks, as features check and describe them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from scenarios.scenario import Row
from scenarios.shop.parts import StepKey, Way
from scenarios.units import Name

if TYPE_CHECKING:
    from scenarios.shop.layout import Layout

TRIPS = "trips"  # what a result calls them
TRIP_COLUMNS = ("job", "copy", "operation", "vehicle", "from", "to", "start", "end")


@dataclass(slots=True, eq=False)
class Entry:
    """One step of a schedule."""

    start: int
    end: int
    turn: int  # settles the order of steps that take no time
    place: StepKey
    resource: int
    ways: list[Way]  # those that its row can mean
    row: Row
    leaves: int | None = None  # its machine, where buffers are limited
    queued: int | None = None  # of a fired plan: from when it had a place in the buffer

    @property
    def way(self) -> Way:
        return self.ways[0]

    @property
    def moment(self) -> tuple[int, int, int, int]:
        """What entries are sorted by."""
        return self.start, self.end, self.turn, self.place.step


class Trip(NamedTuple):
    """A vehicle carries a job to the step at `place`."""

    start: int
    end: int
    turn: int
    place: StepKey
    vehicle: int
    origin: Name
    target: Name
    row: Row


class Rows(NamedTuple):
    """Within the package, one list holds a shop's rows of every kind."""

    operations: list[Row]
    trips: list[Row]
    positions: list[Row]  # where each job and vehicle stands when a plan begins in mid-course

    @classmethod
    def of(cls, rows: Iterable[Row]) -> "Rows":
        found = cls([], [], [])
        for row in rows:
            own = found.operations if "machine" in row else found.positions if "position" in row else found.trips
            own.append(row)
        return found


class Review:
    """The entries of a schedule that do not lie in the layout's past, and words for them."""

    def __init__(self, layout: "Layout", entries: dict[StepKey, Entry], trips: dict[StepKey, Trip]) -> None:
        self.layout, self.entries, self.trips = layout, entries, trips
        self.in_order = sorted(entries.values(), key=lambda entry: entry.moment)
        self.queues: dict[int, list[Entry]] = defaultdict(list)  # by resource
        for entry in self.in_order:
            self.queues[entry.resource].append(entry)

    def entry_at(self, place: StepKey) -> Entry | None:
        return self.entries.get(place) or self.layout.past_entries.get(place)

    def time(self, ticks: int) -> int | float:
        return self.layout.in_units(ticks)

    def span(self, entry: Entry) -> str:
        return f"{name_of(self.layout, entry.place)} ({self.time(entry.start)} to {self.time(entry.end)})"


def name_of(layout: "Layout", place: StepKey) -> str:
    order = layout.order(place)
    copy = f" copy {order.copy}" if order.copy else ""
    return f"job {order.name}{copy} operation {layout.step(place).name}"

"""All that is drawn in a shop's lanes. A feature adds a function that yields its marks, and a line to `KINDS`."""

from collections.abc import Callable, Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from petrishop.gantt.chart import GanttChart
from scenarios.shop.review import Entry


class Mark(NamedTuple):
    """A box from `start` to `end`, in ticks. With an `entry`, it is shown when that order is followed."""

    lane: int
    start: int
    end: int
    entry: Entry | None = None
    depth: int = 1  # the lanes that it covers
    is_labelled: bool = False  # with its job's name
    note: str = ""  # what the report says of it, in place of its kind's name


class Kind(NamedTuple):
    """Marks that look alike, under one name in the legend."""

    name: str
    marks: Callable[[GanttChart], Iterator[Mark]]
    colour: str | None  # None gives each mark its job's, and no place in the legend
    top: float = -0.4  # from the middle of a lane, which is 1 high
    bottom: float = 0.4
    hatching: str = ""  # "/" or "x"


def closed_time(chart: GanttChart) -> Iterator[Mark]:
    """Nights, weekends and holidays. Neighbours that close together share a mark."""
    first = 0
    for closed, lanes in groupby(chart.closed(each.resource) if each.resource.calendar else () for each in chart.lanes):
        depth = len(list(lanes))
        yield from (Mark(first, start, end, depth=depth) for start, end in closed)
        first += depth


def downtime(chart: GanttChart) -> Iterator[Mark]:
    """Stops that begin before the chart ends."""
    for at, lane in enumerate(chart.lanes):
        yield from (
            Mark(at, start, end) for start, end in chart.downtime(lane.resource, lane.name) if start < chart.end
        )


def pauses(chart: GanttChart) -> Iterator[Mark]:
    """Where an operation stops and keeps its machine."""
    for entry, stretches in chart.work.items():
        for (_, stops), (resumes, _) in pairwise(stretches):
            yield Mark(chart.lane_of[entry], stops, resumes, entry)


def work(chart: GanttChart) -> Iterator[Mark]:
    """Each stretch of each operation. The longest bears the name."""
    for entry, stretches in chart.work.items():
        longest = max(stretches, key=lambda stretch: stretch[1] - stretch[0])
        yield from (Mark(chart.lane_of[entry], *each, entry, is_labelled=each is longest) for each in stretches)


def setup_times(chart: GanttChart) -> Iterator[Mark]:
    """The first part of an operation that has a setup time. For outside work it is just a lead time."""
    for entry in chart.entries:
        if entry.ways and entry.way.setup_time and chart.layout.resources[entry.resource].free:
            end = min(entry.end, entry.way.after(entry.start, entry.way.setup_time))
            yield from (Mark(chart.lane_of[entry], *each, entry) for each in chart.stretches(entry, entry.start, end))


def setups(chart: GanttChart) -> Iterator[Mark]:
    """From one family to another, before the operation."""
    for entry, stretches in chart.setups.items():
        yield from (Mark(chart.lane_of[entry], *each, entry) for each in stretches)


def blocked_time(chart: GanttChart) -> Iterator[Mark]:
    """A finished job has nowhere to go, and keeps its machine."""
    for entry, stretches in chart.blocked.items():
        bound_for = chart.stays.centre(chart.entry_at[entry.place.next])
        note = f"blocked, on its way to {bound_for}"
        yield from (Mark(chart.lane_of[entry], *each, entry, note=note) for each in stretches)


def trips(chart: GanttChart) -> Iterator[Mark]:
    """Loaded ones, each with the operation that it leads to."""
    for trip in chart.trips:
        if entry := chart.entry_at.get(trip.place):
            note = f"trip from {trip.origin} to {trip.target}"
            yield Mark(chart.lane_of_trip(trip), trip.start, trip.end, entry, is_labelled=True, note=note)


def trips_in_vain(chart: GanttChart) -> Iterator[Mark]:
    """Loaded ones, to an operation that was then cancelled or set aside."""
    for trip in chart.trips:
        if trip.place not in chart.entry_at:
            note = f"trip of job {trip.row['job']} from {trip.origin} to {trip.target}"
            yield Mark(chart.lane_of_trip(trip), trip.start, trip.end, note=note)


def empty_trips(chart: GanttChart) -> Iterator[Mark]:
    """To fetch a job."""
    for trip, origin, stretches in chart.empty_trips:
        entry, note = chart.entry_at.get(trip.place), f"empty trip from {origin} to {trip.origin}"
        yield from (Mark(chart.lane_of_trip(trip), *each, entry, note=note) for each in stretches)


def late_work(chart: GanttChart) -> Iterator[Mark]:
    """The work of late orders."""
    for entry, stretches in chart.work.items() if chart.lateness else ():
        if chart.layout.order(entry.place) in chart.lateness:
            yield from (Mark(chart.lane_of[entry], *each, entry) for each in stretches)


KINDS = (  # from the back to the front
    Kind("closed", closed_time, "#e6e9ed", -0.5, 0.5),
    Kind("downtime", downtime, "#7d8b99", hatching="/"),
    Kind("paused", pauses, None, -0.05, 0.05),
    Kind("blocked", blocked_time, "#c2571a", -0.3, 0.3, hatching="x"),
    Kind("trip in vain", trips_in_vain, "#7d8b99", -0.25, 0.25),
    Kind("empty trip", empty_trips, "#b4bec9", -0.12, 0.12),
    Kind("trip", trips, None, -0.3, 0.3),
    Kind("work", work, None),
    Kind("setup time", setup_times, "#1d2733", 0.26, 0.4),
    Kind("setup", setups, "#6b7785", -0.2, 0.2),
    Kind("late order", late_work, "#e01b1b", -0.45, -0.32),
)

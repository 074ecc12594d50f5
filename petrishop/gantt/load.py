"""The share of their open time for which machines, vehicles, operators and tools work."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from ctpn.timetable import Window, joined, without
from petrishop.gantt.chart import GanttChart
from scenarios.shop.features.crews import members_in
from scenarios.shop.parts import Resource
from scenarios.units import Name


def of_machines(chart: GanttChart) -> dict[str, float]:
    """With setups. An unlimited centre has no share."""
    shares = {}
    for lane in (lane for lane in chart.machines if lane.resource.free):
        work = [each for entry in lane.entries for each in chart.work[entry]]
        work += [each for entry in lane.entries for each in chart.setups.get(entry, ())]
        shares[lane.name] = _share(_length(work), _open_time(chart, lane.resource, lane.name))
    return shares


def blocked(chart: GanttChart) -> dict[str, float]:
    """By machine: the share in which a finished job keeps it."""
    shares = {}
    for lane in (lane for lane in chart.machines if lane.resource.free):
        open_time = _open_time(chart, lane.resource, lane.name)
        kept = joined(each for entry in lane.entries for each in chart.blocked.get(entry, ()))
        shares[lane.name] = _share(_length(open_time) - _length(without(open_time, kept)), open_time)
    return shares


def of_vehicles(chart: GanttChart) -> tuple[dict[str, float], dict[str, float]]:
    """The shares of loaded trips, and of empty ones."""
    loaded, empty = Counter[int](), Counter[int]()
    for trip in chart.trips:
        loaded[trip.vehicle] += trip.end - trip.start
    for each in chart.empty_trips:
        empty[each.before.vehicle] += _length(each.stretches)
    hours = {str(each.name): _open_time(chart, each, str(each.name)) for each in chart.layout.vehicles}

    def shares(busy: Counter[int]) -> dict[str, float]:
        return {name: _share(busy[at], open_time) for at, (name, open_time) in enumerate(hours.items())}

    return shares(loaded), shares(empty)


def of_crews(chart: GanttChart) -> dict[str, float]:
    """Those without a calendar are there while any machine is open that their pool works at."""
    layout, busy = chart.layout, Counter[str]()
    machines: dict[Name, set[int]] = defaultdict(set)  # by pool
    pools = {str(member): pool for pool in layout.pools for member in pool.free}
    for entry in chart.entries if pools else ():
        for member in filter(pools.__contains__, members_in(entry)):
            busy[member] += _length(chart.work[entry])
            machines[pools[member].group].add(chart.lane_of[entry])
    hours = {
        group: joined(each for at in lanes for each in without(_span(chart), chart.closed(chart.lanes[at].resource)))
        for group, lanes in machines.items()
    }
    shares = {}
    for member, pool in pools.items():
        unmanned = [] if pool.calendar else without(_span(chart), hours.get(pool.group, ()))
        shares[member] = _share(busy[member], without(_open_time(chart, pool, member), unmanned))
    return shares


def _span(chart: GanttChart) -> list[Window]:
    return [(chart.start, chart.end)]


def _open_time(chart: GanttChart, resource: Resource, member: str) -> list[Window]:
    return without(_span(chart), [*chart.closed(resource), *chart.downtime(resource, member)])


def _length(windows: Iterable[Window]) -> int:
    return sum(end - start for start, end in windows)


def _share(busy: int, open_time: list[Window]) -> float:
    """Overtime, and a setup during downtime, may fill more than all of it."""
    return min(1.0, busy / (_length(open_time) or 1))

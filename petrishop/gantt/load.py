"""The share of their open time for which machines, vehicles, operators and tools work."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from ctpn.timetable import Window, joined, without
from petrishop.gantt.plan import Plan
from scenarios.shop.features.crews import members_in
from scenarios.shop.parts import Resource
from scenarios.units import Name


def of_machines(plan: Plan) -> dict[str, float]:
    """With changeovers. An unlimited centre has no share."""
    shares = {}
    for lane in (lane for lane in plan.machines if lane.resource.free):
        work = [each for entry in lane.entries for each in plan.work[entry]]
        work += [each for entry in lane.entries for each in plan.changeovers.get(entry, ())]
        shares[lane.name] = _share(_length(work), _open_time(plan, lane.resource, lane.name))
    return shares


def blocked(plan: Plan) -> dict[str, float]:
    """By machine: the share in which a finished job keeps it."""
    shares = {}
    for lane in (lane for lane in plan.machines if lane.resource.free):
        open_time = _open_time(plan, lane.resource, lane.name)
        kept = joined(each for entry in lane.entries for each in plan.blocked.get(entry, ()))
        shares[lane.name] = _share(_length(open_time) - _length(without(open_time, kept)), open_time)
    return shares


def of_vehicles(plan: Plan) -> tuple[dict[str, float], dict[str, float]]:
    """The shares of loaded trips, and of empty ones."""
    loaded, empty = Counter[int](), Counter[int]()
    for trip in plan.trips:
        loaded[trip.vehicle] += trip.end - trip.start
    for each in plan.empty_trips:
        empty[each.before.vehicle] += _length(each.stretches)
    hours = {str(each.name): _open_time(plan, each, str(each.name)) for each in plan.layout.vehicles}

    def shares(busy: Counter[int]) -> dict[str, float]:
        return {name: _share(busy[at], open_time) for at, (name, open_time) in enumerate(hours.items())}

    return shares(loaded), shares(empty)


def of_crews(plan: Plan) -> dict[str, float]:
    """Those without a calendar are there while any machine is open that their pool works at."""
    layout, busy = plan.layout, Counter[str]()
    machines: dict[Name, set[int]] = defaultdict(set)  # by pool
    pools = {str(member): pool for pool in layout.pools for member in pool.free}
    for entry in plan.entries if pools else ():
        for member in filter(pools.__contains__, members_in(entry)):
            busy[member] += _length(plan.work[entry])
            machines[pools[member].group].add(plan.lane_of[entry])
    hours = {
        group: joined(each for at in lanes for each in without(_span(plan), plan.closed(plan.lanes[at].resource)))
        for group, lanes in machines.items()
    }
    shares = {}
    for member, pool in pools.items():
        unmanned = [] if pool.calendar else without(_span(plan), hours.get(pool.group, ()))
        shares[member] = _share(busy[member], without(_open_time(plan, pool, member), unmanned))
    return shares


def _span(plan: Plan) -> list[Window]:
    return [(plan.start, plan.end)]


def _open_time(plan: Plan, resource: Resource, member: str) -> list[Window]:
    return without(_span(plan), [*plan.closed(resource), *plan.downtime(resource, member)])


def _length(windows: Iterable[Window]) -> int:
    return sum(end - start for start, end in windows)


def _share(busy: int, open_time: list[Window]) -> float:
    """Overtime, and a changeover during downtime, may fill more than all of it."""
    return min(1.0, busy / (_length(open_time) or 1))

"""A shop after events."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

from scenarios.downtime import Downtime
from scenarios.errors import InputError
from scenarios.events import Events
from scenarios.notices import name_list, notify
from scenarios.plain_data import times_in
from scenarios.scenario import Past, Row
from scenarios.shop.data import Job, Shop
from scenarios.shop.features.buffers import Buffers
from scenarios.shop.features.crews import COLUMN, pools_for
from scenarios.shop.features.precedence import Precedence
from scenarios.shop.features.vehicles import Vehicles
from scenarios.shop.features.waits import Waits
from scenarios.shop.following import rest_of
from scenarios.shop.journeys import Journeys
from scenarios.shop.layout import Layout, times_of
from scenarios.shop.positions import Placement
from scenarios.shop.progress import Key, Progress, Report, Stop
from scenarios.shop.review import Rows
from scenarios.units import Exact, Name, Number, exact


class Rework(NamedTuple):
    operation: Name
    machine: Name | None = None
    duration: Exact | None = None  # for the whole lot
    pieces: Exact | None = None


class Absence(NamedTuple):
    """Of some members of a pool, whichever are missed least."""

    stop: Stop
    members: int


@dataclass
class ShopEvents(Events):
    """`downtime` is not used: a shop's is in `stops`."""

    stops: list[Stop] = field(default_factory=list)
    absences: list[Absence] = field(default_factory=list)
    back: dict[Name, Number] = field(default_factory=dict)  # when what was down is up again
    reports: dict[Key, Report] = field(default_factory=dict)
    changes: dict[Name, dict[str, Any]] = field(default_factory=lambda: defaultdict(dict))  # of jobs' fields
    held_until: dict[Name, Number] = field(default_factory=dict)
    rework: dict[Name, list[Rework]] = field(default_factory=lambda: defaultdict(list))
    freeze: Number = 0
    move_cost: Number = 0

    def times(self) -> Iterator[Number]:
        for report in self.reports.values():
            yield from filter(None, (report.start, report.end, report.remaining))
        yield from self.back.values()
        for stop in (*self.stops, *(each.stop for each in self.absences)):
            yield from times_in(stop.period)


def after(shop: Shop, rows: Sequence[Row], events: ShopEvents) -> tuple[Shop, Past]:
    """`rows` are the operations and trips of the plan that the events meet."""
    at = exact(events.at, "the time")
    layout, given = Layout(shop, Past(), [at, *events.times(), *times_of(rows)]), Rows.of(rows)
    _require_travel_times(shop, events.added)
    progress = Progress(layout, given.operations, at)
    progress.take_reports(events.reports)
    stops = [*events.stops, *_absent_members(shop, events.absences, progress)]
    downtime = [*(_ended(each, events) for each in shop.downtime), *(stop.period for stop in stops)]
    later = layout
    if (stops or events.back) and (progress.running() or layout.vehicles):
        later = Layout(replace(shop, downtime=downtime), Past(), [Fraction(1, layout.scale)])
        progress.take_stops(stops, later)
    kept, free = progress.split()
    started: dict[Name, list[Row]] = defaultdict(list)
    for row in kept:
        started[row["job"]].append(row)
    jobs = [_changed(job, events, started[job.name]) for job in shop.jobs]
    jobs += [replace(job, release=max(job.release, at)) for job in events.added]
    needed = [name for job in events.added for each in job.operations for name in each.needed]
    changes: dict[str, Any] = {"pools": pools_for(needed, list(shop.pools), bool(shop.pools))}
    if changes["pools"]:  # new work may bring the first
        kept = [row | {COLUMN: row.get(COLUMN, "")} for row in kept]
    # The rules of the changed shop may not hold for what is over, which it then keeps as a fact.
    is_regular = progress.is_as_planned and not (events.changes or events.rework or events.held_until or events.back)
    is_entangled = any(feature.is_used(shop) for feature in (Precedence, Buffers, Vehicles, Waits))
    if not is_regular or shop.reported_at or is_entangled or any(each.end is None for each in downtime):
        changes |= {"progress": kept, "reported_at": at}
    _tell_of_orphans(jobs, events)
    shop = replace(shop, jobs=jobs, downtime=downtime, known_optimum=None, **changes)
    if layout.buffers or layout.vehicles:
        journeys = Journeys(layout, later, given.trips, kept, at)
        journeys.take_stops(stops)
        changed = Layout(shop, Past(at, [*kept, *journeys.kept], rows), [Fraction(1, layout.scale)])
        kept = [*Placement(layout, rows, changed, progress.restarted).rows(), *journeys.kept, *journeys.positions()]
        shop, free = replace(shop, progress=kept), [*rest_of(given.operations, kept, at), *journeys.rest]
    return shop, Past(at, kept, free, events.move_cost)


def _require_travel_times(shop: Shop, added: Sequence[Job]) -> None:
    for job in added if shop.vehicles else ():
        for machine in (name for operation in job.operations for name in operation.machines):
            if str(shop.centre_of.get(machine, machine)) not in map(str, shop.travel):
                raise InputError(f"job {job.name!r} needs machine {machine!r}, for which the shop has no travel times")


def _changed(job: Job, events: ShopEvents, started: list[Row]) -> Job:
    if job.name in events.cancelled:
        steps = Counter(row["copy"] for row in started)
        return replace(job, cancelled_after=[steps[copy] for copy in range(job.quantity)])
    if job.name in events.delayed:
        if started:
            raise InputError(f"job {job.name!r} has started by then, so it cannot be delayed; give a hold")
        job = replace(job, release=max(job.release, events.delayed[job.name]))
    if changes := events.changes.get(job.name):
        if (begun := max((row["copy"] + 1 for row in started), default=0)) > changes.get("quantity", begun):
            raise InputError(f"job {job.name!r} has started on {begun} copies, so its quantity cannot be less")
        job = replace(job, **changes)
    for rework in events.rework.get(job.name, ()):
        job = _with_rework(job, rework, {str(row["operation"]) for row in started})
    if until := events.held_until.get(job.name):
        job = replace(job, operations=[replace(each, release=max(each.release, until)) for each in job.operations])
    return job


def _with_rework(job: Job, rework: Rework, started: set[str]) -> Job:
    """The operation is done once more, after all that has started and before the rest."""
    operations = [replace(each, name=name) for each, name in zip(job.operations, job.operation_names, strict=True)]
    if str(rework.operation) not in started:
        raise InputError(f"job {job.name!r} has not started operation {rework.operation!r}, so it needs no rework")
    again = next(each for each in operations if str(each.name) == str(rework.operation))
    earlier = sum(str(each.name).startswith(f"{rework.operation} rework") for each in operations)
    name, pieces = f"{rework.operation} rework" + f" {earlier + 1}" * bool(earlier), exact(job.pieces or 1, "pieces")
    again = replace(again, name=name, after=None, waits_for=(), release=0)
    if rework.machine is not None:
        machine = rework.machine if rework.machine in again.machines else next(iter(again.machines))
        own = {"setup_time": again.setup_time_on(machine), "needs": again.needs_on(machine)}
        again = replace(again, machines={rework.machine: again.machines[machine]}, **own)  # type: ignore[arg-type]
    if rework.duration is not None:
        again = replace(again, machines=dict.fromkeys(again.machines, Fraction(rework.duration, pieces)), setup_time=0)
    elif rework.pieces is not None:
        share = Fraction(rework.pieces, pieces)
        again = replace(again, machines={machine: Fraction(time) * share for machine, time in again.machines.items()})
    turn = 1 + max(at for at, each in enumerate(operations) if str(each.name) in started)
    if any(each.after is not None for each in operations):
        again = replace(again, after=[each for each in job.operation_names if str(each) in started])
        operations = [
            each if each.after is None or str(each.name) in started else replace(each, after=[*each.after, name])
            for each in operations
        ]
    return replace(job, operations=[*operations[:turn], again, *operations[turn:]])


def _absent_members(shop: Shop, absences: Sequence[Absence], progress: Progress) -> Iterator[Stop]:
    """Those who are there and hold no running work go first."""
    busy = {name for entry in progress.running() for name in progress.held_by(entry)}
    away = list(shop.downtime)
    for stop, count in absences:
        pool, period = next(each for each in shop.all_pools if each.name == stop.period.resource), stop.period
        gone = {each.resource for each in away if each.end is None or each.end > period.start}
        chosen = sorted(pool.members, key=lambda member: (member in gone, member in busy))[:count]
        if pool.count > 1:
            notify(f"Of {pool.name!r}, {name_list(chosen)} is taken as absent; name a member, or give a quantity.")
        for member in chosen:
            away.append(replace(period, resource=member))
            yield stop._replace(period=away[-1])


def _ended(down: Downtime, events: ShopEvents) -> Downtime:
    back = events.back.get(down.resource)
    if back is None or down.start > back or (down.end is not None and down.end <= back):
        return down
    return replace(down, end=back)


def _tell_of_orphans(jobs: Sequence[Job], events: ShopEvents) -> None:
    if orphans := [job.name for job in jobs if events.cancelled & set(job.after) and job.cancelled_after is None]:
        notify(f"{name_list(orphans)} no longer waits for what is cancelled, and is still planned.")

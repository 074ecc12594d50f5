"""A shop in ticks and indexes: what its net, its bounds and the searches all read."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import chain
from typing import TypeVar

from ctpn.timetable import Timetable
from scenarios.plain_data import times_in
from scenarios.scenario import Past, Row
from scenarios.shop.data import FEATURES, Job, Operation, Shop
from scenarios.shop.features.centres import machines_of
from scenarios.shop.features.feature import Feature
from scenarios.shop.features.precedence import chained_in, strands_of
from scenarios.shop.movement import Movement
from scenarios.shop.parts import Act, Order, Resource, Step, StepKey, Way, Workpiece
from scenarios.shop.review import Entry, Rows
from scenarios.units import Name, Number, exact, plain, scale_for

Kind = TypeVar("Kind", bound=Feature)
ON_HOLD = "is on hold"


class Layout:
    """The marking from which a shop goes on after its past. `finer` holds more times that must fall on a tick."""

    def __init__(self, shop: Shop, past: Past, finer: Iterable[Number] = ()) -> None:
        self.shop, self.past = shop, Rows.of(past.rows or shop.progress)
        kept = times_of(chain(*self.past, past.planned))
        used = [kind for kind in FEATURES if kind.is_used(shop)]
        calendars = (time for calendar in shop.calendars for time in calendar.times(shop))
        parts = (job for job in shop.jobs if job.pieces and job.pieces % 1)
        lots = (job.run_time(time) for job in parts for each in job.operations for time in each.machines.values())
        self.scale = scale_for(chain(times_in(shop), calendars, lots, kept, [past.now], finer))
        self.weight_scale = scale_for(job.weight for job in shop.jobs)
        self.now = self.ticks(max(past.now, shop.reported_at))
        self.resources = machines_of(shop, self.ticks)
        self.named: dict[Name, list[int]] = defaultdict(list)  # the resources that a machine or work centre stands for
        for index, resource in enumerate(self.resources):
            for name in dict.fromkeys([resource.group, *resource.free]):
                self.named[name].append(index)
        self.pools: list[Resource] = []  # of operators and tools
        self.buffers: dict[Name, int] = {}  # the places before each centre that has a limit
        self.vehicles: list[Resource] = []
        self.station: Name | None = None
        self.travel: dict[tuple[Name | None, Name | None], int] = {}
        self.longest_setup = 0
        self.orders: list[Order] = []
        self.workpieces: list[Workpiece] = []
        self.operations: dict[Step, tuple[Job, Operation]] = {}
        self.links: dict[StepKey, list[StepKey]] = {}  # the steps of other workpieces that a step waits for
        for number, job in enumerate(shop.jobs):
            self._add(job, counts=number >= shop.warm_up and job.cancelled_after is None)
        self.features = [kind(self) for kind in used]
        self.past_entries = self._keep(self.past.operations)
        self._stand(self.past.positions)
        self._set_aside()

    def ticks(self, time: Number) -> int:
        return round(time * self.scale)

    def in_units(self, ticks: float) -> int | float:
        return plain(ticks / self.scale)

    def feature(self, kind: type[Kind]) -> Kind | None:
        """None if the shop does not use it."""
        return next((each for each in self.features if isinstance(each, kind)), None)

    def step(self, place: StepKey) -> Step:
        return self.workpieces[place.workpiece].steps[place.step]

    def order(self, place: StepKey) -> Order:
        return self.orders[self.workpieces[place.workpiece].order]

    def is_done(self, place: StepKey) -> bool:
        return place.step < self.workpieces[place.workpiece].done

    def to_do(self) -> Iterator[StepKey]:
        """The steps that are left to plan, in the order of the net's bindings."""
        for index, workpiece in enumerate(self.workpieces):
            for step in range(workpiece.done, len(workpiece.steps)):
                yield StepKey(index, step)

    @cached_property
    def movement(self) -> Movement | None:
        """None if it makes no difference where a job stands between its steps."""
        return Movement(self) if self.buffers or self.vehicles else None

    @cached_property
    def acts(self) -> list[Act]:
        """What each binding of the net does."""
        if self.movement:
            return self.movement.acts
        return [Act(place, way) for place in self.to_do() for way in self.step(place).ways]

    @property
    def most_new_tokens(self) -> int:
        """That its net can gain: one for each link, and the rooms that jobs in mid-course give back."""
        return sum(map(len, self.links.values())) + (self.movement.taken.total() if self.movement else 0)

    def trips_between(self, origin: Name | None, target: Name) -> list[Way]:
        """One for each vehicle that works."""
        working = (at for at, vehicle in enumerate(self.vehicles) if not vehicle.is_out)
        return [Way(at, self.travel[origin, target], closed=self.vehicle_hours[at]) for at in working]

    @cached_property
    def vehicle_hours(self) -> list[Timetable | tuple[()]]:
        """An empty trip pauses for a vehicle's downtime, and a loaded one must fit between."""
        return [Timetable.of([(0, 1)], 1, each.closed, pauses=False) if each.closed else () for each in self.vehicles]

    def maximum_wait_before(self, place: StepKey) -> int | None:
        is_waived = self.step(place).name in self.workpieces[place.workpiece].waived
        return self.step(place.previous).maximum_wait if self.step(place).is_chained and not is_waived else None

    def before(self, place: StepKey) -> list[StepKey]:
        """All that a step waits for directly."""
        return [StepKey(place.workpiece, place.step - 1)] * (place.step > 0) + self.links.get(place, [])

    @cached_property
    def in_order(self) -> list[StepKey]:
        """The steps that are left, each after all that it waits for."""
        if not self.links:
            return list(self.to_do())
        graph = {place: [each for each in self.before(place) if not self.is_done(each)] for place in self.to_do()}
        return list(TopologicalSorter(graph).static_order())

    @cached_property
    def places(self) -> dict[tuple[str, int, str], StepKey]:
        """By job, copy and operation, with names as text."""
        return {
            (str(self.orders[workpiece.order].name), self.orders[workpiece.order].copy, str(step.name)): StepKey(
                at, turn
            )
            for at, workpiece in enumerate(self.workpieces)
            for turn, step in enumerate(workpiece.steps)
        }

    def place_of(self, row: Row) -> StepKey | None:
        return self.places.get((str(row["job"]), row["copy"], str(row["operation"])))

    @cached_property
    def machine_index(self) -> dict[str, int]:
        """The resource of each name that a row may give as its machine."""
        return {str(name): index for index, each in enumerate(self.resources) for name in (each.name, *each.free)}

    def entry(self, row: Row, place: StepKey, turn: int = 0) -> Entry:
        """A row in ticks, with the ways that are on its machine."""
        resource = self.machine_index.get(str(row["machine"]), -1)
        start, end = (self.ticks(exact(row[column], column)) for column in ("start", "end"))
        ways = [way for way in self.step(place).ways if way.resource == resource]
        leaves = None if row.get("leaves") is None else self.ticks(exact(row["leaves"], "leaves"))
        return Entry(start, end, turn, place, resource, ways, row, leaves)

    @cached_property
    def horizon(self) -> int:
        """No schedule without needless waiting ends later."""
        steps = list(map(self.step, self.to_do()))
        times = [self.now, *(each.ready for each in self.workpieces), *(step.release for step in steps)]
        times += _latest_of([*self.resources, *self.pools, *self.vehicles])
        closed = {id(way.closed): way.closed for step in steps for way in step.ways}.values()
        times += (each.windows[-1][0] for each in closed if isinstance(each, Timetable))
        times += (each.since for each in self.workpieces)
        setup, trips = self.longest_setup, 2 * max(self.travel.values(), default=0)
        lengths = (max(_longest(way, setup) for way in step.ways) for step in steps)
        return max(times) + sum(lengths) + sum(step.wait + trips for step in steps)

    def _add(self, job: Job, counts: bool) -> None:
        steps = [self._step(job, *each) for each in zip(job.operation_names, job.operations, strict=True)]
        for step, is_chained in zip(steps, chained_in(job), strict=True):
            step.is_chained = is_chained
        strands = [[steps[turn] for turn in strand] for strand in strands_of(job)]
        release, weight = self.ticks(job.release), round(job.weight * self.weight_scale)
        due, deadline = (None if time is None else self.ticks(time) for time in (job.due, job.deadline))
        for copy in range(job.quantity):
            order = Order(job.name, copy, release, due, deadline, weight, counts, set_aside=ON_HOLD * job.on_hold)
            for strand in strands:
                order.workpieces.append(len(self.workpieces))
                self.workpieces.append(Workpiece(len(self.orders), strand, max(release, self.now)))
            self.orders.append(order)

    def _step(self, job: Job, name: Name, operation: Operation) -> Step:
        ways = {}
        for machine, time in operation.machines.items():
            setup_time = self.ticks(operation.setup_time_on(machine)) if operation.setup_time else 0
            for resource in self.named[machine]:
                if resource not in ways or machine != self.resources[resource].group:  # a machine's own time wins
                    ways[resource] = Way(resource, setup_time + self.ticks(job.run_time(time)), setup_time)
        step = Step(
            name, sorted(ways.values()), operation.family, self.ticks(operation.release), self.ticks(operation.wait)
        )
        self.operations[step] = job, operation
        return step

    def _keep(self, rows: Iterable[Row]) -> dict[StepKey, Entry]:
        """Move the marking on past the kept rows, which come in firing order."""
        entries = {}
        for row in rows:
            place = self.places[str(row["job"]), row["copy"], str(row["operation"])]
            entry = entries[place] = self.entry(row, place)
            workpiece, order = self.workpieces[place.workpiece], self.order(place)
            free, leaves = self.resources[entry.resource].free, entry.end + self.step(place).wait
            if free:
                member = row["machine"] if row["machine"] in free else min(free, key=free.__getitem__)
                free[member] = max(free[member], entry.leaves or entry.end)
            workpiece.ready, workpiece.done = max(workpiece.ready, leaves), max(workpiece.done, place.step + 1)
            order.past_end = max(order.past_end, leaves)
            for feature in self.features:
                feature.keep(entry)
        return entries

    def _stand(self, positions: Iterable[Row]) -> None:
        for row in positions:
            if "job" not in row:
                for feature in self.features:
                    feature.stand(row)
            elif place := self.place_of(row):
                workpiece = self.workpieces[place.workpiece]
                workpiece.position, workpiece.waived = row["position"], tuple(row.get("waived", ()))
                workpiece.member = row.get("member")
                workpiece.since = self.ticks(exact(row["end"], "end"))
                workpiece.travelled = workpiece.since - self.ticks(exact(row["start"], "start"))

    def _set_aside(self) -> None:
        """Cut off what is cancelled, on hold, or needs what is down until further notice, and all that waits for it."""
        limits: dict[int, int] = {}  # by workpiece: the steps that it keeps
        jobs = [job for job in self.shop.jobs for _ in range(job.quantity)]
        for order, job in zip(self.orders, jobs, strict=True):
            for index in order.workpieces if job.cancelled_after is not None else ():
                is_plain = len(order.workpieces) == 1 and not self.shop.progress
                limits[index] = job.cancelled_after[order.copy] if is_plain and job.cancelled_after else 0
        cancelled = set(limits)
        if any(order.set_aside for order in self.orders) or any(each.end is None for each in self.shop.downtime):
            for place in self.in_order:
                if place.workpiece not in limits and (reason := self._obstacle(place, limits, cancelled)):
                    order, limits[place.workpiece] = self.order(place), place.step
                    order.set_aside, order.counts = order.set_aside or reason, False
        for index, limit in limits.items():
            workpiece = self.workpieces[index]
            workpiece.steps = workpiece.steps[: max(limit, workpiece.done)]
        if limits:
            for stale in ("in_order", "places"):
                vars(self).pop(stale, None)
            exists = set(self.places.values()).__contains__
            self.links = {place: list(filter(exists, own)) for place, own in self.links.items() if exists(place)}

    def _obstacle(self, place: StepKey, limits: dict[int, int], cancelled: set[int]) -> str:
        if self.order(place).set_aside == ON_HOLD:
            return ON_HOLD
        for before in self.links.get(place, ()):
            if before.workpiece not in cancelled and before.step >= limits.get(before.workpiece, before.step + 1):
                return f"waits for {self.order(before).name}, which is not planned"
        if self.vehicles and all(vehicle.is_out for vehicle in self.vehicles):
            return "needs a vehicle, and all are out until further notice"
        step = self.step(place)
        held = [[self.resources[way.resource], *(self.pools[pool] for pool in way.crew)] for way in step.ways]
        if usable := [way for way, own in zip(step.ways, held, strict=True) if not any(each.is_out for each in own)]:
            step.ways = usable
            return ""
        return f"needs {next(each.name for each in held[0] if each.is_out)}, which is out until further notice"


def times_of(rows: Iterable[Row]) -> list[Number]:
    """All that they hold."""
    return [exact(row[name], name) for row in rows for name in ("start", "end", "leaves") if row.get(name) is not None]


def _latest_of(resources: Iterable[Resource]) -> Iterator[int]:
    for resource in resources:
        yield from resource.free.values()
        yield from (end for _, end in resource.closed[-1:])


def _longest(way: Way, setup: int) -> int:
    """From being ready until its end, at the worst."""
    if not isinstance(way.closed, Timetable) or not way.closed.period:
        return setup + way.duration
    periods = (setup + way.duration) / (way.closed.share * way.closed.period)
    return (int(periods) + 1 + (not way.closed.pauses)) * way.closed.period

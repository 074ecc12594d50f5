"""A shop in ticks and indexes: what its net, its bounds and the search all read."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from scenarios.errors import InputError
from scenarios.scenario import Past, Row
from scenarios.shop.data import ANY, Shop
from scenarios.units import Name, Number, exact, merged, scale_for

NO_DUE = -1
MAX_SETUP_ENTRIES = 20_000_000


class Step(NamedTuple):
    name: Name
    durations: dict[int, int]  # by machine, in order
    family: Name | None
    release: int


class Workpiece(NamedTuple):
    """One copy of a job."""

    name: Name
    copy: int
    steps: list[Step]
    due: int  # as the objective counts: flow time is tardiness from the release, and warming up weighs nothing
    weight: int
    stated_due: int = NO_DUE  # as methods are told
    stated_weight: int = 0


class Layout:
    """`finer` holds more times that must fall on a tick."""

    def __init__(self, shop: Shop, past: Past, finer: Iterable[Number] = ()) -> None:
        kept = [exact(row[end], end) for row in past.rows for end in ("start", "end")]
        self.scale = scale_for(chain(_times(shop), kept, [past.now], finer))
        self.weight_scale = scale_for(job.weight for job in shop.jobs)
        self.tardiness = shop.objective != "makespan"  # whether the cost is a sum over jobs
        self.cost_scale = self.scale * (self.weight_scale if shop.objective == "tardiness" else 1)
        self.machines = shop.machines
        self.machine_index = {str(name): index for index, name in enumerate(self.machines)}
        self.workpieces: list[Workpiece] = []
        self.ready: list[int] = []  # when each workpiece can go on
        self.past_cost = 0  # what no plan can change
        self._add_workpieces(shop, past.now)
        self.workpiece_index = {
            (str(workpiece.name), workpiece.copy): index for index, workpiece in enumerate(self.workpieces)
        }
        self._add_setups(shop)
        periods: list[list[tuple[int, int]]] = [[] for _ in self.machines]
        for down in shop.downtime:
            periods[self.machine_index[str(down.resource)]].append((self.ticks(down.start), self.ticks(down.end)))
        self.closed = [merged(each) for each in periods]
        self.done = [0] * len(self.workpieces)  # steps of each workpiece that lie in the past
        self.free = [0] * len(self.machines)  # when each machine is
        self._keep(past.rows)
        self._check_range()

    def ticks(self, time: Number) -> int:
        return round(time * self.scale)

    def family(self, machine: int, step: Step) -> int:
        """The step's row and column in the machine's setups; 0 has no setup to or from it."""
        return 0 if step.family is None else self._families[machine].get(step.family, 0)

    def lateness(self, workpiece: Workpiece, end: int) -> int:
        """The weighted tardiness of a workpiece that ends then."""
        return 0 if workpiece.due == NO_DUE else workpiece.weight * max(0, end - workpiece.due)

    def _add_workpieces(self, shop: Shop, now: Number) -> None:
        for number, job in enumerate(shop.jobs):
            steps = []
            for name, each in zip(job.operation_names, job.operations, strict=True):
                durations = ((self.machine_index[str(m)], self.ticks(time)) for m, time in each.machines.items())
                steps.append(Step(name, dict(sorted(durations)), each.family, self.ticks(each.release)))
            stated_due = NO_DUE if job.due is None else max(0, self.ticks(job.due))
            stated_weight = round(job.weight * self.weight_scale)
            due, weight = (self.ticks(job.release), 1) if shop.objective == "flowtime" else (stated_due, stated_weight)
            weight *= number >= shop.warm_up
            if job.cancelled_after is not None:
                self.workpieces += [
                    Workpiece(job.name, copy, steps[:kept], NO_DUE, 0) for copy, kept in enumerate(job.cancelled_after)
                ]
            else:
                self.workpieces += [
                    Workpiece(job.name, copy, steps, due, weight, stated_due, stated_weight)
                    for copy in range(job.quantity)
                ]
                if (
                    shop.objective == "tardiness" and job.due is not None
                ):  # an overdue job is late by that much at time 0
                    self.past_cost += job.quantity * weight * max(0, -self.ticks(job.due))
            self.ready += [self.ticks(max(job.release, now))] * job.quantity

    def _add_setups(self, shop: Shop) -> None:
        """A machine's start counts as a family, None."""
        listed: list[dict[tuple[Name | None, Name | None], int]] = [{} for _ in self.machines]
        for setup in shop.setups:
            pair = setup.from_family, setup.to_family
            listed[self.machine_index[str(setup.machine)]][pair] = self.ticks(setup.duration)
        in_use = shop.families
        wildcard = ANY if ANY not in in_use else None
        self._families: list[dict[Name | None, int]] = []
        for machine, pairs in enumerate(listed):
            names = dict.fromkeys(family for pair in pairs for family in pair)
            if wildcard and names.pop(wildcard, False) is None:
                steps = (step for workpiece in self.workpieces for step in workpiece.steps)
                names |= dict.fromkeys(step.family for step in steps if machine in step.durations)
            self._families.append({family: number for number, family in enumerate(names, 1)})
        if sum((len(families) + 1) ** 2 for families in self._families) > MAX_SETUP_ENTRIES:
            raise InputError(f"{shop.name}: the setup tables exceed {MAX_SETUP_ENTRIES:,} pairs of families")
        self.setups = [_setup_table(*each, wildcard) for each in zip(listed, self._families, strict=True)]
        self.last_family = [families.get(None, 0) for families in self._families]

    def _keep(self, rows: Iterable[Row]) -> None:
        """Move the marking on past the kept rows, which come in firing order."""
        for row in rows:
            index, machine = (
                self.workpiece_index[str(row["job"]), row["copy"]],
                self.machine_index[str(row["machine"])],
            )
            workpiece, end = self.workpieces[index], self.ticks(exact(row["end"], "end"))
            self.free[machine], self.last_family[machine] = (
                end,
                self.family(machine, workpiece.steps[self.done[index]]),
            )
            self.ready[index] = max(self.ready[index], end)
            self.done[index] += 1
            if not self.tardiness:
                self.past_cost = max(self.past_cost, end)
            elif self.done[index] == len(workpiece.steps):
                self.past_cost += self.lateness(workpiece, end)

    def _check_range(self) -> None:
        """Kernels count in 64 bits, and messages carry costs as doubles."""
        setup = max(max(row) for table in self.setups for row in table)
        horizon = max(chain(self.ready, self.free, (end for periods in self.closed for _, end in periods)))
        horizon = max([horizon, *(step.release for workpiece in self.workpieces for step in workpiece.steps)])
        horizon += sum(
            max(step.durations.values()) + setup for workpiece in self.workpieces for step in workpiece.steps
        )
        self.horizon = horizon  # no schedule without needless waiting ends later
        weights = sum(workpiece.weight for workpiece in self.workpieces) if self.tardiness else 1
        if horizon > 2**53 or horizon * weights > 2**60:
            raise InputError("the times and weights are too large for so many decimals; round them")


def _times(shop: Shop) -> Iterator[Number]:
    for job in shop.jobs:
        yield from (job.release, job.due or 0)
        for operation in job.operations:
            yield from (operation.release, *operation.machines.values())
    yield from (setup.duration for setup in shop.setups)
    for down in shop.downtime:
        yield from (down.start, down.end)


def _setup_table(
    listed: dict[tuple[Name | None, Name | None], int], families: dict[Name | None, int], wildcard: str | None
) -> list[list[int]]:
    """By the family that follows, and then by the one before. The more exact row goes first."""
    table = [[0] * (len(families) + 1) for _ in range(len(families) + 1)]
    numbers = {**families, wildcard: -1} if wildcard else families

    def meant(family: Name | None, first: int) -> range | list[int]:
        return range(first, len(table)) if numbers[family] < 0 else [numbers[family]]

    for before, after in sorted(listed, key=lambda pair: (numbers[pair[1]] > 0, numbers[pair[0]] > 0)):
        for row in meant(after, 1):
            for column in meant(before, 0):
                if row != column or before == after != wildcard:
                    table[row][column] = listed[before, after]
    return table

"""A shop in which things go wrong. Its net draws the times and the breakdowns, from each episode's seed."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ctpn import Net
from ctpn.delays import Disturbed
from scenarios.errors import InputError
from scenarios.notices import Origin
from scenarios.plain_data import with_times
from scenarios.scenario import Past
from scenarios.shop.bounds import least_terms
from scenarios.shop.data import Job, Operation, Shop
from scenarios.shop.features.precedence import Reference
from scenarios.shop.features.waits import Waits
from scenarios.shop.net import shop_process
from scenarios.shop.objective import MAKESPAN, OF_DUE_TIMES, parse_objective
from scenarios.shop.parts import StepKey
from scenarios.shop.scenario import ShopScenario
from scenarios.units import MAX_TASKS, Name, Number, exact

_JOB_TIMES = ("release", "due", "deadline")
_FINER = 100  # ticks of the disturbed shop to one of the calm shop's


@dataclass(kw_only=True)
class Disturbance:
    variation: float = 0.2  # the standard deviation of the logarithm of each processing time
    breakdowns: float = 0.03  # the chance that a machine fails during an operation
    repair: float = 3.0  # the mean repair time, in mean operations
    late: float = 0.2  # the share of jobs that nobody knows of until they arrive

    def __post_init__(self) -> None:
        for name, most in (("variation", 2), ("breakdowns", 1), ("repair", 1000), ("late", 0.9)):
            if not (value := float(exact(getattr(self, name), name))) <= most:
                raise InputError(f"{name} must lie between 0 and {most}, not {value}")
            setattr(self, name, value)


class DisturbedShop(ShopScenario):
    """Its `problem` is the shop as expected, in whole ticks, with a job, named by its index, for each copy."""

    def __init__(
        self, expected: Shop, disturbance: Disturbance, late: frozenset[int], repair: float, ticks: int
    ) -> None:
        """`repair` is the mean repair time in ticks, of which there are `ticks` to the user's unit."""
        super().__init__(expected, Past())
        self.disturbance, self.late, self.repair, self.ticks = disturbance, late, repair, ticks

    @classmethod
    def of(cls, shop: Shop, disturbance: Disturbance, rng: np.random.Generator) -> "DisturbedShop":
        """Draws which jobs come late, and when."""
        cls.require_possible(shop)
        calm = ShopScenario(shop, Past())
        ticks, horizon = calm.layout.scale * _FINER, least_terms(calm.layout)[MAKESPAN] * _FINER

        def tick(time: Number) -> int:
            return round(time * ticks)

        copies = [job for job in shop.jobs if job.cancelled_after is None for _ in range(job.quantity)]
        numbers = defaultdict(list)
        for number, job in enumerate(copies):
            numbers[job.name].append(number)
        awaited = {other for job in copies for other, _ in _awaited_by(job)}
        drawn = rng.permutation(len(copies))[: int(disturbance.late * len(copies))].tolist()
        late = frozenset(number for number in drawn if copies[number].name not in awaited)
        jobs = []
        for number, job in enumerate(copies):
            delay = Fraction(1 + int(rng.random() * horizon / 2) if number in late else 0, ticks)
            times: dict[str, Any] = {
                name: None if (time := getattr(job, name)) is None else time + delay for name in _JOB_TIMES
            }
            jobs.append(replace(_numbered(job, numbers), name=number, quantity=1, **times))
        warm_up = sum(job.quantity for job in shop.jobs[: shop.warm_up] if job.cancelled_after is None)
        fresh = replace(_with_only(shop, jobs), warm_up=warm_up, reported_at=0, known_optimum=None, settings={})
        expected = with_times(replace(fresh, name="shop", subdivision=ticks, tie_break=None, origin=Origin()), tick)
        # The mean repair is a fact of the machines, which no method is told.
        lengths = [calm.layout.step(place).quickest.duration * _FINER for place in calm.layout.to_do()]
        return cls(expected, disturbance, late, disturbance.repair * float(np.mean(lengths)), ticks)

    @staticmethod
    def require_possible(shop: Shop) -> None:
        if Waits.is_used(shop):
            raise InputError(f"{shop.name}: a shop with maximum waits cannot be disturbed, since chance can break any")

    def delay(self, job: int, step: int, ticks: int) -> Disturbed:
        """The same goes wrong with an operation on whichever machine it runs."""
        variation, breakdowns = self.disturbance.variation, self.disturbance.breakdowns
        return Disturbed(ticks, variation, breakdowns, self.repair, key=job * MAX_TASKS + step)

    def net(self) -> Net:
        return shop_process(self.layout, self.delay).net

    def known_at(self, now: int) -> Shop:
        """The shop without the jobs that have not arrived by then."""
        jobs = [job for job in self.problem.jobs if job.name not in self.late or job.release <= now]
        return replace(_with_only(self.problem, jobs), online=False)

    def steps_known_at(self, now: int) -> set[StepKey]:
        """Those of the jobs that have arrived by then."""
        orders = ((place, self.layout.order(place)) for place in self.layout.to_do())
        return {place for place, order in orders if order.name not in self.late or order.release <= now}

    def in_hindsight(self, seed: int) -> Shop:
        """With the times that an episode of this seed meets. A repair lengthens the operation that it interrupts."""

        def actual(job: Job, name: Name, operation: Operation) -> Operation:
            if (place := self.layout.places.get((str(job.name), 0, str(name)))) is None:  # it is set aside
                return operation
            times = {}
            for machine, time in operation.machines.items():
                work = self.layout.ticks(operation.setup_time_on(machine)) + self.layout.ticks(job.run_time(time))
                times[machine] = self.delay(*place, work).sample(seed)
            # Any work pauses for closed time that it overruns into.
            may_pause = any(times.values()) or operation.may_pause
            return replace(operation, machines=times, setup_time=0, may_pause=may_pause)

        jobs = []
        for job in self.problem.jobs:
            operations = [actual(job, *each) for each in zip(job.operation_names, job.operations, strict=True)]
            jobs.append(replace(job, operations=operations, pieces=None))
        return replace(self.problem, jobs=jobs)

    @cached_property
    def announced(self) -> np.ndarray:
        layout = self.layout
        is_hidden = [self.is_online or layout.orders[each.order].name in self.late for each in layout.workpieces]
        return self.by_option(np.array([each.ready for each in layout.workpieces], np.int64) * is_hidden)


def _with_only(shop: Shop, jobs: list[Job]) -> Shop:
    """The shop with other jobs and no past, less the setups, downtime and objective that then mean nothing."""
    bare = replace(shop, jobs=jobs, setups=(), downtime=(), objective="makespan", warm_up=0, progress=())
    gone = set(shop.all_machines) - set(bare.all_machines)
    needs_dues = any(name in OF_DUE_TIMES for rank in parse_objective(shop.objective) for name in rank)
    return replace(
        bare,
        setups=[each for each in shop.setups if each.machine not in gone],
        downtime=[each for each in shop.downtime if each.resource not in gone],
        objective="makespan" if needs_dues and all(job.due is None for job in jobs) else shop.objective,
    )


def _awaited_by(job: Job) -> list[tuple[Name, Name | None]]:
    references = [*job.after, *(reference for each in job.operations for reference in each.waits_for)]
    return [each if isinstance(each, tuple) else (each, None) for each in references]


def _numbered(job: Job, numbers: Mapping[Name, list[int]]) -> Job:
    """The job with the `numbers` of their copies in place of the jobs that it waits for."""

    def copies(reference: Reference) -> list[Reference]:
        if isinstance(reference, tuple):
            return [(number, reference[1]) for number in numbers[reference[0]]]
        return list(numbers[reference])

    operations = [
        replace(each, waits_for=[own for other in each.waits_for for own in copies(other)]) for each in job.operations
    ]
    return replace(job, operations=operations, after=[number for other in job.after for number in numbers[other]])

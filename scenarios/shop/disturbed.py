"""A shop in which things go wrong. Its net draws the times and the breakdowns, from each episode's seed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ctpn import Net
from ctpn.delays import Disturbed
from scenarios.downtime import Downtime
from scenarios.errors import InputError
from scenarios.scenario import Past
from scenarios.shop.data import Job, Operation, Setup, Shop
from scenarios.shop.net import shop_net
from scenarios.shop.scenario import ShopScenario
from scenarios.units import MAX_TASKS, Number, exact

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
        calm = ShopScenario(replace(shop, objective="makespan"), Past())
        ticks, horizon = calm.layout.scale * _FINER, calm.lower_bound() * _FINER

        def tick(time: Number) -> int:
            return round(time * ticks)

        def in_ticks(operation: Operation) -> Operation:
            times = {name: tick(time) for name, time in operation.machines.items()}
            return Operation(times, family=operation.family, release=tick(operation.release))

        copies = [job for job in shop.jobs if job.cancelled_after is None for _ in range(job.quantity)]
        late = frozenset(rng.permutation(len(copies))[: int(disturbance.late * len(copies))].tolist())
        jobs = []
        for number, job in enumerate(copies):
            delay = 1 + int(rng.random() * horizon / 2) if number in late else 0
            due = None if job.due is None else tick(job.due) + delay
            operations = list(map(in_ticks, job.operations))
            jobs.append(Job(number, operations, release=tick(job.release) + delay, due=due, weight=job.weight))
        expected = Shop(
            jobs,
            setups=[Setup(each.machine, each.from_family, each.to_family, tick(each.duration)) for each in shop.setups],
            downtime=[Downtime(each.resource, tick(each.start), tick(each.end)) for each in shop.downtime],
            objective=shop.objective,
            online=shop.online,
            warm_up=sum(job.quantity for job in shop.jobs[: shop.warm_up] if job.cancelled_after is None),
        )
        # The mean repair is a fact of the machines, which no method is told.
        lengths = [float(min(operation.machines.values())) for job in jobs for operation in job.operations]
        return cls(expected, disturbance, late, disturbance.repair * float(np.mean(lengths)), ticks)

    def delay(self, job: int, step: int, ticks: int) -> Disturbed:
        """The same goes wrong with an operation on whichever machine it runs."""
        variation, breakdowns = self.disturbance.variation, self.disturbance.breakdowns
        return Disturbed(ticks, variation, breakdowns, self.repair, key=job * MAX_TASKS + step)

    def net(self) -> Net:
        return shop_net(self.layout, self.delay)

    def known_at(self, now: int) -> Shop:
        shop = self.problem
        jobs = [job for job in shop.jobs if job.name not in self.late or job.release <= now]
        machines, is_undue = set(Shop(jobs).machines), all(job.due is None for job in jobs)
        return Shop(
            jobs,
            setups=[each for each in shop.setups if each.machine in machines],
            downtime=[each for each in shop.downtime if each.resource in machines],
            objective="makespan" if shop.objective == "tardiness" and is_undue else shop.objective,
        )

    def in_hindsight(self, seed: int) -> Shop:
        """With the times that an episode of this seed meets. A repair lengthens the operation that it interrupts."""

        def actual(job: int, step: int, operation: Operation) -> Operation:
            times = {name: self.delay(job, step, int(time)).sample(seed) for name, time in operation.machines.items()}
            return replace(operation, machines=times)

        jobs = [
            replace(job, operations=[actual(number, step, each) for step, each in enumerate(job.operations)])
            for number, job in enumerate(self.problem.jobs)
        ]
        return replace(self.problem, jobs=jobs)

    @cached_property
    def announced(self) -> np.ndarray:
        times = [ready if job in self.late or self.is_online else 0 for job, ready in enumerate(self.layout.ready)]
        return np.array(times, np.int64)[self.options.job]

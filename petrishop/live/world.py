"""What really happens in a shop, drawn once for a seed, so that every method meets the same."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from agents.agent import stream_for
from scenarios.downtime import Downtime
from scenarios.errors import InputError
from scenarios.registry import scenario_for
from scenarios.scenario import Past
from scenarios.shop.data import Job, Operation, Setup, Shop
from scenarios.shop.scenario import ShopScenario
from scenarios.units import Name, Number, exact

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


class World(NamedTuple):
    """Both shops count in the same whole ticks, and have a job, named by its index, for each copy."""

    expected: ShopScenario
    actual: ShopScenario  # a repair lengthens the operation that it interrupts, which then goes on
    late: frozenset[int]
    failures: dict[tuple[int, int], tuple[float, int]]  # by job and step: the share done by then, and the repair
    ticks: int  # to the user's unit

    def known_at(self, now: int) -> Shop:
        shop = self.expected.problem
        jobs = [job for job in shop.jobs if job.name not in self.late or job.release <= now]
        machines = set(Shop(jobs).machines)
        return Shop(
            jobs,
            setups=[each for each in shop.setups if each.machine in machines],
            downtime=[each for each in shop.downtime if each.resource in machines],
            objective=shop.objective if any(job.due is not None for job in jobs) else "makespan",
        )


def draw_world(shop: Shop, disturbance: Disturbance, seed: int) -> World:
    rng, layout = stream_for(seed, "world"), ShopScenario(shop, Past()).layout
    ticks = layout.scale * _FINER

    def tick(time: Number) -> int:
        return round(time * ticks)

    copies = [job for job in shop.jobs if job.cancelled_after is None for _ in range(job.quantity)]
    lengths = [tick(min(operation.machines.values())) for job in copies for operation in job.operations]
    late = frozenset(rng.permutation(len(copies))[: int(disturbance.late * len(copies))].tolist())
    horizon = scenario_for(replace(shop, objective="makespan")).lower_bound() * _FINER
    expected, actual, failures = [], [], {}
    for number, job in enumerate(copies):
        planned, real = [], []
        for step, operation in enumerate(job.operations):
            factor = rng.lognormal(-(disturbance.variation**2) / 2, disturbance.variation)
            repair = round(rng.exponential(disturbance.repair * sum(lengths) / len(lengths)))
            if rng.random() < disturbance.breakdowns:
                failures[number, step] = rng.random(), repair
            times: dict[Name, int] = {machine: tick(time) for machine, time in operation.machines.items()}
            lasts = {
                machine: round(time * factor) + repair * ((number, step) in failures) for machine, time in times.items()
            }
            planned.append(Operation(times, family=operation.family))
            real.append(Operation(lasts, family=operation.family))
        release = tick(job.release) + (1 + int(rng.random() * horizon / 2)) * (number in late)
        due = None if job.due is None else tick(job.due) + release - tick(job.release)
        expected.append(Job(number, planned, release=release, due=due, weight=job.weight))
        actual.append(replace(expected[-1], operations=real))
    setups = [Setup(each.machine, each.from_family, each.to_family, tick(each.duration)) for each in shop.setups]
    downtime = [Downtime(each.resource, tick(each.start), tick(each.end)) for each in shop.downtime]
    both = (Shop(jobs, setups=setups, downtime=downtime, objective=shop.objective) for jobs in (expected, actual))
    first, second = (ShopScenario(each, Past()) for each in both)
    return World(first, second, late, failures, ticks)

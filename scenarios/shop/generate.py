"""Random shops: those that never stop, and the variety that policies are trained on."""

from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from scenarios.downtime import Downtime
from scenarios.shop.data import Job, Operation, Shop
from scenarios.shop.features.setups import Setup

_LONGEST = 99
_WEIGHTS, _WEIGHT_SHARES = (1, 2, 4), (0.2, 0.6, 0.2)


@dataclass(frozen=True, kw_only=True)
class Arrivals:
    """The usual dynamic test: Poisson arrivals of jobs with two operations or more, each on another machine."""

    utilisation: float
    allowance: float = 1.5  # a job is due so many times its work after its release
    objective: str = "flowtime"
    machines: int = 10
    jobs: int = 2500
    warm_up: int = 500
    backlog: int = 0  # jobs that are there at the start

    def draw(self, rng: np.random.Generator) -> Shop:
        mean_work = (2 + self.machines) / 2 * (1 + _LONGEST) / 2
        gaps = rng.exponential(mean_work / (self.machines * self.utilisation), self.jobs)
        gaps[: self.backlog] = 0
        weights, jobs = rng.choice(_WEIGHTS, self.jobs, p=_WEIGHT_SHARES).tolist(), []
        for number, release in enumerate(np.cumsum(gaps).round().astype(int).tolist()):
            route = rng.permutation(self.machines)[: rng.integers(2, self.machines + 1)].tolist()
            lengths = rng.integers(1, _LONGEST + 1, len(route)).tolist()
            operations = [Operation({machine: length}) for machine, length in zip(route, lengths, strict=True)]
            due = release + round(self.allowance * sum(lengths))
            jobs.append(Job(number, operations, release=release, due=due, weight=weights[number]))
        return Shop(jobs, objective=self.objective, online=True, warm_up=self.warm_up)


def job_shop(rng: np.random.Generator, jobs: int, machines: int) -> Shop:
    """Each job visits every machine once, in a random order."""

    def route() -> list[Operation]:
        return [Operation({machine: int(rng.integers(1, _LONGEST + 1))}) for machine in rng.permutation(machines)]

    return Shop([Job(number, route()) for number in range(jobs)])


def flexible_shop(rng: np.random.Generator, jobs: int, machines: int) -> Shop:
    """Shops differ in how many machines can do an operation, how alike their times are, and how popular each is."""
    steps, most, spread = rng.integers(4, 15), rng.integers(2, min(6, machines) + 1), rng.choice([0.2, 1, 1])
    popularity = rng.dirichlet(np.full(machines, rng.choice([3, 30])))

    def operation() -> Operation:
        among = rng.choice(machines, rng.integers(1, most + 1), replace=False, p=popularity)
        lengths = (1 - spread) * rng.uniform(10, _LONGEST) + spread * rng.uniform(10, _LONGEST, len(among))
        return Operation(dict(zip(among.tolist(), lengths.astype(int).tolist(), strict=True)))

    return Shop(
        [Job(job, [operation() for _ in range(rng.integers(steps * 3 // 4, steps + 1))]) for job in range(jobs)]
    )


def with_setups_and_downtime(rng: np.random.Generator, shop: Shop) -> Shop:
    """Setups between the jobs' families on half of the machines, and two stops of each."""
    families, longest, horizon = range(rng.integers(2, 7)), rng.integers(10, 80), _mean_load(shop)
    jobs = []
    for job in shop.jobs:
        family = int(rng.choice(families))
        jobs.append(replace(job, operations=[replace(each, family=family) for each in job.operations]))
    pairs = list(permutations(families, 2))
    setups = [Setup(machine, *pair, int(rng.integers(longest))) for machine in shop.machines[::2] for pair in pairs]
    starts = [(machine, int(rng.integers(horizon))) for machine in shop.machines * 2]
    downtime = [Downtime(machine, start, start + int(rng.integers(30, 200))) for machine, start in starts]
    return replace(shop, jobs=jobs, setups=setups, downtime=downtime)


def with_vehicles(rng: np.random.Generator, shop: Shop, vehicles: int, strain: float | None = None) -> Shop:
    """The station and the machines stand at random on a floor with aisles at right angles.

    `strain` is how busy the loaded trips alone keep a vehicle, against the mean machine. By default it is 30 to 60%.
    """
    places = ["station", *shop.machines]
    points = rng.random((len(places), 2))
    distances = np.abs(points[:, None] - points).sum(axis=2)
    operations = sum(len(job.operations) for job in shop.jobs)
    mean_trip = (strain or rng.uniform(0.3, 0.6)) * _mean_load(shop) * vehicles / operations
    times = np.ceil(distances * mean_trip / distances[distances > 0].mean()).astype(int).tolist()
    travel = {origin: dict(zip(places, row, strict=True)) for origin, row in zip(places, times, strict=True)}
    return replace(shop, vehicles=vehicles, travel=travel)


def with_due_dates(rng: np.random.Generator, shop: Shop, objective: str) -> Shop:
    """Releases early in the horizon, weights, and due dates that cannot all be met."""
    latest, allowance, jobs = 1 + rng.uniform(0, 0.6) * _mean_load(shop), rng.uniform(1.3, 2.5), []
    for job in shop.jobs:
        release, weight = int(rng.uniform(0, latest)), int(rng.choice(_WEIGHTS, p=_WEIGHT_SHARES))
        due = release + round(_work(job) * rng.uniform(1, allowance))
        jobs.append(replace(job, release=release, due=due, weight=weight))
    return replace(shop, jobs=jobs, objective=objective)


def _work(job: Job) -> int:
    return int(sum(float(min(each.machines.values())) for each in job.operations))


def _mean_load(shop: Shop) -> int:
    return sum(map(_work, shop.jobs)) // len(shop.machines)

"""Random plants with every feature, loaded as a busy job shop is."""

from collections import Counter
from dataclasses import replace

import numpy as np

from scenarios.downtime import Downtime
from scenarios.shop.data import Job, Operation, Shop
from scenarios.shop.features.calendars import Calendar
from scenarios.shop.features.centres import UNLIMITED, WorkCentre
from scenarios.shop.features.crews import Pool
from scenarios.shop.features.setups import Setup

_DAY, _WORKING_WEEK = 1440, 5 * 16 * 60  # in minutes
_FAMILIES, _SKILLS, _OUTSIDE, _SHIFTS = 4, 3, "outside", "two shifts"
_LOAD, _CREW_LOAD = 0.9, 0.85  # of the machines and the operators, while orders come


def plant(rng: np.random.Generator, operations: int) -> Shop:
    """Orders are released day by day, and are due after two to four times their lead time. Times are minutes."""
    centres = [f"centre {number + 1}" for number in range(max(4, round(operations**0.35)))]
    weeks, popularity = max(1.0, (operations / 120) ** 0.5), rng.dirichlet(np.full(len(centres), 6))
    jobs: list[Job] = []
    while (left := operations - sum(len(job.operations) for job in jobs)) > 0:
        route = rng.choice(len(centres), min(left, int(rng.integers(3, 8))), p=popularity).tolist()
        jobs.append(_order(rng, f"order {len(jobs) + 1}", [(centres[at], at % _SKILLS) for at in route], weeks))
    _join_assemblies(rng, jobs)
    work: Counter[object] = Counter()
    for job in jobs:
        for each in job.operations:
            work.update(dict.fromkeys([*each.machines, *each.needs], _length(job, each) / (weeks * _WORKING_WEEK)))
    sizes = {name: max(1, int(work[name] / _LOAD + 0.8)) for name in centres}
    pools = [Pool(f"skill {at}", int(work[f"skill {at}"] / _CREW_LOAD + 1)) for at in range(_SKILLS)]
    pairs = [(first, second) for first in range(_FAMILIES) for second in range(_FAMILIES) if first != second]
    stop = int(rng.integers(int(7 * _DAY * weeks)))
    return Shop(
        jobs,
        centres=[WorkCentre(_OUTSIDE, UNLIMITED), *(WorkCentre(*each, calendar=_SHIFTS) for each in sizes.items())],
        calendars=[Calendar(_SHIFTS, [("Mon-Fri", "06:00", "22:00")], ["2026-03-13"])],
        pools=[*pools, Pool("fixture", int(work["fixture"] / 0.6 + 1))],
        setups=[Setup(centre, *pair, int(rng.integers(10, 60))) for centre in centres[:2] for pair in pairs],
        downtime=[Downtime(centres[-1], stop, stop + _DAY // 2)],
        objective="tardiness",
        start="2026-03-02T06:00",
        time_unit="minutes",
        name=f"plant of {operations}",
    )


def _order(rng: np.random.Generator, name: str, route: list[tuple[str, int]], weeks: float) -> Job:
    pieces, family, operations = int(rng.integers(5, 60)), int(rng.integers(_FAMILIES)), []
    day = int(rng.integers(int(5 * weeks)))
    release = (day + 2 * (day // 5)) * _DAY
    for centre, skill in route:
        run, setup_time = int(rng.integers(1, 9)), int(rng.integers(0, 5)) * 15
        operation = Operation({centre: run}, family=family, setup_time=setup_time, wait=int(rng.choice([0, 0, 15, 60])))
        operation.needs = dict.fromkeys(
            [f"skill {skill}"] * (rng.random() < 0.8) + ["fixture"] * (rng.random() < 0.1), 1
        )
        operation.may_pause = False if rng.random() < 0.1 else None
        operation.release = release + _DAY * (rng.random() < 0.03)
        operations.append(Operation({_OUTSIDE: 0}, setup_time=_DAY) if rng.random() < 0.04 else operation)
    job = Job(name, operations, release=release, pieces=pieces, weight=int(rng.choice([1, 2, 4], p=[0.2, 0.6, 0.2])))
    due = release + round(rng.uniform(2, 4) * _lead_time(job))
    return replace(job, due=due, deadline=due + 7 * _DAY if rng.random() < 0.03 else None)


def _join_assemblies(rng: np.random.Generator, jobs: list[Job]) -> None:
    """One order in ten is built from the two that are released just before it, and is due that much later."""
    by_release = sorted(range(len(jobs)), key=lambda number: float(jobs[number].release))
    for turn in range(2, len(jobs), 10):
        *parts, whole = (jobs[number] for number in by_release[turn - 2 : turn + 1])
        more = 2 * max(map(_lead_time, parts))
        jobs[by_release[turn]] = replace(
            whole, after=[part.name for part in parts], due=int(whole.due or 0) + more, deadline=None
        )


def _length(job: Job, operation: Operation) -> int:
    ((machine, run),) = operation.machines.items()
    return int(operation.setup_time_on(machine)) + int(job.run_time(run))


def _lead_time(job: Job) -> int:
    """Without a queue, with the usual share of nights and weekends."""
    stretch = [1 if _OUTSIDE in each.machines else 7 * _DAY / _WORKING_WEEK for each in job.operations]
    return round(
        sum(own * _length(job, each) + int(each.wait) for own, each in zip(stretch, job.operations, strict=True))
    )

"""A shop after events."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenarios.environment import Options
from scenarios.errors import InputError
from scenarios.events import Events
from scenarios.scenario import Past, Row
from scenarios.shop.data import Job, Shop
from scenarios.shop.layout import Layout


def after(shop: Shop, rows: Sequence[Row], events: Events) -> tuple[Shop, Past]:
    kept, free = events.split(rows, "machine")
    done = Counter((row["job"], row["copy"]) for row in kept)

    def changed(job: Job) -> Job:
        steps = [done[job.name, copy] for copy in range(job.quantity)]
        if job.name in events.cancelled:
            return replace(job, cancelled_after=steps)
        if job.name in events.delayed and any(steps):
            raise InputError(f"job {job.name!r} has started by then, so it cannot be delayed")
        return replace(job, release=max(job.release, events.delayed[job.name])) if job.name in events.delayed else job

    jobs = [*map(changed, shop.jobs), *(replace(job, release=max(job.release, events.at)) for job in events.added)]
    shop = replace(shop, jobs=jobs, downtime=[*shop.downtime, *events.downtime], known_optimum=None)
    return shop, Past(events.at, kept, free)


def earlier_plan(layout: Layout, options: Options, planned: Sequence[Row]) -> np.ndarray:
    """The old machines and order. New work goes on its quickest machines, as if it never had to wait."""
    old = {(str(row["job"]), row["copy"], str(row["operation"])): (turn, row) for turn, row in enumerate(planned)}
    keys, clock = [], list(layout.ready)
    columns = (options.job, options.position, options.resource, options.planned, options.duration)
    for option, (job, position, machine, quickest, duration) in enumerate(
        zip(*(c.tolist() for c in columns), strict=True)
    ):
        workpiece = layout.workpieces[job]
        turn, row = old.get(
            (str(workpiece.name), workpiece.copy, str(workpiece.steps[position].name)), (len(old), None)
        )
        if row and row["machine"] == layout.machines[machine]:
            keys.append((layout.ticks(row["start"]), turn, option))
        elif not row and quickest:
            keys.append((clock[job], turn, option))
            clock[job] += duration
    return np.array([option for *_, option in sorted(keys)], np.int64)

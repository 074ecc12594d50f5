"""The paper's problems, and the usual test of shops that never stop, by name."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from scenarios.shop.data import Job, Operation, Shop
from scenarios.shop.generate import Arrivals
from scenarios.warehouse.data import Geometry, Warehouse
from scenarios.warehouse.generate import CaseStudy

# (machine, duration), from Fisher and Thompson (1963) and Xiong and Zhou (1998)
_FT06 = [
    [(2, 1), (0, 3), (1, 6), (3, 7), (5, 3), (4, 6)],
    [(1, 8), (2, 5), (4, 10), (5, 10), (0, 10), (3, 4)],
    [(2, 5), (3, 4), (5, 8), (0, 9), (1, 1), (4, 7)],
    [(1, 5), (0, 5), (2, 5), (3, 3), (4, 8), (5, 9)],
    [(2, 9), (1, 3), (4, 5), (5, 4), (0, 3), (3, 1)],
    [(1, 3), (3, 3), (5, 9), (0, 10), (4, 4), (2, 1)],
]
_XIONG_ZHOU = [
    [("M1", 2), ("M2", 3), ("M3", 4)],
    [("M3", 4), ("M1", 2), ("M2", 2)],
    [("M1", 3), ("M3", 5), ("M2", 3)],
    [("M2", 3), ("M3", 4), ("M1", 3)],
]


def _ft06() -> Shop:
    jobs = [Job(job, [Operation({machine: time}) for machine, time in route]) for job, route in enumerate(_FT06)]
    return Shop(jobs, name="ft06", known_optimum=55)


def _xiong_zhou(lots: tuple[int, ...], optimum: int) -> Shop:
    jobs = [
        Job(job, [Operation({machine: time}) for machine, time in route], quantity=lot)
        for job, (route, lot) in enumerate(zip(_XIONG_ZHOU, lots, strict=True), 1)
    ]
    return Shop(jobs, name=f"xiong-zhou-{lots[0]}", known_optimum=optimum)


def _case_study(name: str, study: CaseStudy) -> Warehouse:
    return Warehouse(*study.draw(Geometry(), Warehouse.batch_size), name=name)


CASE_STUDIES = {
    **{f"picking-{size}": CaseStudy(mean_order_size=size) for size in (2, 3, 4)},
    **{f"late-orders-{size}": CaseStudy(mean_order_size=size, late_orders=4) for size in (3, 4)},
}
DYNAMIC = {
    **{f"dynamic-{load}": Arrivals(utilisation=load / 100) for load in (85, 95)},
    **{
        f"dynamic-{load}-loose": Arrivals(utilisation=load / 100, allowance=4, objective="tardiness")
        for load in (85, 95)
    },
}


def dynamic_shop(name: str, seed: int = 0) -> Shop:
    return replace(DYNAMIC[name].draw(np.random.default_rng([seed, 2500])), name=name)


def replication(shop: Shop, seed: int) -> Shop:
    """A built-in shop that never stops has other jobs for each seed. Any other shop stays as it is."""
    if shop.name in DYNAMIC and shop.jobs == dynamic_shop(shop.name).jobs:
        return replace(shop, jobs=dynamic_shop(shop.name, seed).jobs)
    return shop


BUILT_IN: dict[str, Callable[[], Shop | Warehouse]] = {
    "ft06": _ft06,
    "xiong-zhou-1": partial(_xiong_zhou, (1, 1, 1, 1), 17),
    "xiong-zhou-5": partial(_xiong_zhou, (5, 5, 2, 2), 58),
    "xiong-zhou-10": partial(_xiong_zhou, (10, 10, 6, 6), 134),
    **{name: partial(_case_study, name, study) for name, study in CASE_STUDIES.items()},
    **{name: partial(dynamic_shop, name) for name in DYNAMIC},
}

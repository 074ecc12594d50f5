"""Schedule shops and warehouses with Q-learning agents on a coloured timed Petri net.

`read` a problem or build one, `solve` it, and keep the `Result`. The names below are the public interface.
They load on first use, so that `petrishop --help` waits for neither Mesa nor Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agents.resource.learner import Learner as Learner
    from broker.protocol import RunError as RunError
    from petrishop.api import check as check
    from petrishop.api import solve as solve
    from petrishop.model import SchedulingModel as SchedulingModel
    from petrishop.rescheduling import reschedule as reschedule
    from petrishop.result import Result as Result
    from petrishop.result import SaveError as SaveError
    from petrishop.study.comparing import compare as compare
    from petrishop.study.results import Study as Study
    from petrishop.training.course import train as train
    from scenarios.downtime import Downtime as Downtime
    from scenarios.errors import InputError as InputError
    from scenarios.net.data import NetProblem as NetProblem
    from scenarios.readers.problems import read as read
    from scenarios.shop.data import Job as Job
    from scenarios.shop.data import Operation as Operation
    from scenarios.shop.data import Shop as Shop
    from scenarios.shop.features.calendars import Calendar as Calendar
    from scenarios.shop.features.centres import WorkCentre as WorkCentre
    from scenarios.shop.features.crews import Pool as Pool
    from scenarios.shop.features.setups import Setup as Setup
    from scenarios.warehouse.data import Geometry as Geometry
    from scenarios.warehouse.data import Location as Location
    from scenarios.warehouse.data import Order as Order
    from scenarios.warehouse.data import Warehouse as Warehouse

_HOMES = {
    "agents.resource.learner": "Learner",
    "broker.protocol": "RunError",
    "petrishop.api": "check solve",
    "petrishop.model": "SchedulingModel",
    "petrishop.rescheduling": "reschedule",
    "petrishop.result": "Result SaveError",
    "petrishop.study.comparing": "compare",
    "petrishop.study.results": "Study",
    "petrishop.training.course": "train",
    "scenarios.downtime": "Downtime",
    "scenarios.errors": "InputError",
    "scenarios.net.data": "NetProblem",
    "scenarios.readers.problems": "read",
    "scenarios.shop.data": "Job Operation Shop",
    "scenarios.shop.features.calendars": "Calendar",
    "scenarios.shop.features.centres": "WorkCentre",
    "scenarios.shop.features.crews": "Pool",
    "scenarios.shop.features.setups": "Setup",
    "scenarios.warehouse.data": "Geometry Location Order Warehouse",
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'petrishop' has no attribute {name!r}")
    return getattr(import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return list(__all__)

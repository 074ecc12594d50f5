"""Which scenario serves which problem, and problems as plain data for messages and files."""

from typing import Any

from scenarios.errors import InputError
from scenarios.net.data import NetProblem
from scenarios.net.scenario import NetScenario
from scenarios.readers.fields import require_format
from scenarios.scenario import Past, Scenario
from scenarios.shop.data import Shop
from scenarios.shop.scenario import ShopScenario
from scenarios.units import exact, plain
from scenarios.warehouse.data import Warehouse
from scenarios.warehouse.scenario import WarehouseScenario

FORMAT = 1
Problem = Shop | Warehouse | NetProblem
SCENARIOS: dict[type, type[Scenario]] = {Shop: ShopScenario, Warehouse: WarehouseScenario, NetProblem: NetScenario}


def scenario_for(problem: Problem, past: Past | None = None) -> Scenario:
    if type(problem) not in SCENARIOS:
        kinds = ", ".join(f"a {kind.__name__}" for kind in SCENARIOS)
        raise InputError(f"a problem is {kinds}, a path or a name, not a {type(problem).__name__}")
    return SCENARIOS[type(problem)](problem, past or Past())


def to_data(scenario: Scenario) -> dict[str, Any]:
    """What JSON and msgpack can carry."""
    past = {"now": plain(scenario.past.now), "rows": list(scenario.past.rows), "planned": list(scenario.past.planned)}
    if scenario.past.move_cost:
        past["move_cost"] = plain(scenario.past.move_cost)
    return {"format": FORMAT, "kind": scenario.kind, "problem": scenario.problem_as_data(), "past": past}


def from_data(data: dict[str, Any]) -> Scenario:
    kind = {scenario.kind: scenario for scenario in SCENARIOS.values()}[data["kind"]]
    past = Past(**data["past"])
    return kind(kind.problem_from(data["problem"]), past._replace(now=exact(past.now, "now")))


def from_stored(document: dict[str, Any]) -> Scenario:
    """`from_data` for what a file holds."""
    require_format(document, FORMAT)
    try:
        return from_data(document)
    except (LookupError, TypeError) as error:
        raise InputError(f"the saved problem is damaged ({type(error).__name__}: {error})") from None

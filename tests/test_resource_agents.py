from collections import Counter

import numpy as np
import pytest
from checker import verify
from hypothesis import given
from strategies import shops, warehouses

import petrishop
from petrishop import Job, Location, Operation, Order, RunError, Shop, Warehouse
from scenarios.registry import scenario_for
from scenarios.warehouse.data import Geometry
from scenarios.warehouse.generate import CaseStudy


def loads(result):
    return Counter((pick["batch"], pick["zone"]) for pick in result.picks)


@pytest.mark.parametrize("settings", [{}, {"learner": "tabular"}, {"method": "joint"}])
def test_agents_learn_and_find_the_optimum_that_needs_waiting(settings):
    result = petrishop.solve("ft06", **{"method": "decentral", **settings})
    assert result.objective == 55
    assert result.curve["objective"][-1] < result.curve["objective"][0] - 3
    assert all(agent["bytes"] > agent["messages"] > 0 for agent in result.agents.values())


@given(shops() | warehouses())
def test_the_tabular_learner_gives_feasible_schedules(problem):
    verify(problem, petrishop.solve(problem, "decentral", learner="tabular", cycles=12, batch=4))


@pytest.mark.slow
def test_robots_come_close_to_the_proven_optimum():
    drawn = CaseStudy(first_batch_only=True).draw(Geometry(), 28)
    batch = Warehouse(*drawn, keep_batching=True)
    proven, robots, nearest = (petrishop.solve(batch, method) for method in ("cpsat", "decentral", "nearest"))
    assert proven.lower_bound <= robots.objective <= 1.02 * proven.objective < nearest.objective


@given(warehouses())
def test_awards_keep_zones_within_the_balance(warehouse):
    planned = Counter((line.batch + 1, warehouse.zones[line.zone]) for line in scenario_for(warehouse).lines)
    awarded = loads(petrishop.solve(warehouse, "decentral", cycles=8))
    assert all(abs(awarded[part] - planned[part]) <= warehouse.balance for part in planned | awarded)


def test_robots_trade_items_for_those_that_they_reach_sooner():
    far = [Location("a", 1, 20, 40), Location("b", 2, 20, 40)]
    near = [Location("a", 2, 1, 1), Location("b", 1, 1, 1)]
    result = petrishop.solve(Warehouse([Order("o", {"a": 1, "b": 1})], far + near), "decentral", cycles=50)
    assert {(pick["sku"], pick["zone"]) for pick in result.picks} == {("a", 2), ("b", 1)}


def test_machines_learn_to_share_work_that_one_of_them_does_faster():
    shop = Shop([Job("part", [Operation({"fast": 1, "slow": 3})], quantity=16)])
    result = petrishop.solve(shop, "decentral", cycles=5000)
    assert result.objective == 12 and result.curve["objective"][-1] < result.curve["objective"][0]


def test_an_agent_perceives_its_own_operations_only():
    seen = []

    class First:
        def __init__(self, workplace):
            seen.append(set(workplace.options.resource))
            self.size = len(workplace.options.task)

        def choose(self, perception):
            assert perception.candidates[:, 0].max() < self.size and perception.decisions[:, 1].min() > 1
            return [0] * len(perception.decisions)

        def learn(self, lesson):
            assert lesson.costs.shape == (5, 1)

    petrishop.solve("ft06", "decentral", learner=First, cycles=5)
    assert seen == [{machine} for machine in range(6)]


def test_an_illegal_choice_is_named():
    class Wild:
        def __init__(self, workplace):
            pass

        def choose(self, perception):
            return [99] * len(perception.decisions)

    with pytest.raises(RunError, match=r"agent machine-\d gave an illegal answer"):
        petrishop.solve("ft06", "decentral", learner=Wild)


@pytest.mark.parametrize("method", ["decentral", "joint"])
def test_a_learner_reads_columns_by_name_or_by_number(method):
    seen = []

    class Reader:
        def __init__(self, workplace):
            _options, _objective, _unit, _rng = workplace

        def choose(self, perception):
            decisions, candidates = perception
            assert decisions["queue"].tolist() == decisions[:, 3].tolist() == [row["queue"] for row in decisions]
            assert candidates[1:]["wait"].tolist() == candidates.T[1][1:].tolist()
            assert type(decisions.sum()) is np.int64 and type(decisions[:, 1]) is type(decisions + 1) is np.ndarray
            with pytest.raises(KeyError, match="choose from episode, candidates"):
                decisions["cue"]
            seen.append(decisions["queue"].max())
            return [0] * len(decisions)

        def learn(self, lesson):
            pass

    petrishop.solve("ft06", method, learner=Reader, cycles=5)
    assert max(seen) > 0

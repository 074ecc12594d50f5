"""Policies: the network, the board, acting, and training."""

import json
from dataclasses import replace

import numba
import numpy as np
import pytest
from checker import verify
from hypothesis import given, settings
from strategies import shops, warehouses
from support import ROOT
from support import petrishop as command

import petrishop
from agents.policy import network
from agents.policy.file import Policy
from petrishop import InputError, Job, Operation, Shop
from petrishop.training.exercises import generated_cell
from scenarios.registry import scenario_for
from scenarios.shop import generate


@numba.njit
def score_and_gradient(weights, inputs):
    gradient = np.zeros_like(weights)
    network.add_gradient(weights, inputs, np.float32(1), gradient)
    return network.score(weights, inputs), gradient


def test_the_network_and_its_gradient_agree_with_plain_numpy():
    def plain(weights):
        own = network.blocks(weights)
        hidden = np.maximum(0, np.maximum(0, inputs @ own["first"]) @ own["second"] + own["second_bias"])
        return hidden @ own["output"] + inputs @ own["linear"]

    rng = np.random.default_rng(0)
    weights, inputs = rng.normal(0, 0.3, network.WEIGHTS), rng.normal(size=network.INPUTS)
    score, gradient = score_and_gradient(weights.astype(np.float32), inputs.astype(np.float32))
    slopes = [(plain(weights + step) - plain(weights - step)) / 2e-6 for step in 1e-6 * np.eye(len(weights))]
    assert score == pytest.approx(plain(weights), abs=1e-4) and gradient == pytest.approx(slopes, abs=1e-4)


@settings(max_examples=30)
@given(shops() | warehouses())
def test_every_schedule_of_a_policy_is_feasible(problem):
    for given_settings in ({"cycles": 5}, {"sees": "own"}, {"stale": 3}):
        verify(problem, petrishop.solve(problem, "policy", **given_settings))


@pytest.mark.slow
def test_training_and_the_board_each_pay_on_unseen_shops():
    rng = np.random.default_rng(2026)
    unseen = [generate.job_shop(rng, 20, 15) for _ in range(40)]
    ways = [{}, {"sees": "own"}, {"policy": "untrained"}, {"method": "mwkr"}, {"stale": 10**6}]
    board, own, untrained, rule, stale = (
        sum(petrishop.solve(shop, **{"method": "policy"} | way).objective for shop in unseen) for way in ways
    )
    assert 1.01 * board < min(own, stale) and own < min(untrained, rule)


@pytest.mark.parametrize("problem", [ROOT / "examples" / "shop" / "operations.csv", "picking-2"], ids=["shop", "picks"])
def test_agents_in_processes_take_the_same_decisions_and_send_as_many_messages(problem):
    local, apart = (
        petrishop.solve(problem, "policy", cycles=9, seed=3, transport=transport, workers=2)
        for transport in ("local", "processes")
    )
    assert local.rows == apart.rows and local.curve["objective"] == apart.curve["objective"]
    assert [each["messages"] for each in local.agents.values()] == [each["messages"] for each in apart.agents.values()]
    assert local.curve["best"][0] == petrishop.solve(problem, "policy", seed=7).objective


def test_the_other_methods_start_from_the_policy():
    shop = generate.job_shop(np.random.default_rng(1), 20, 15)
    greedy = petrishop.solve(shop, "policy").objective
    central, unaided = (petrishop.solve(shop, cycles=1, policy=policy).objective for policy in (None, "none"))
    assert central <= greedy < unaided
    agents, unaided = (petrishop.solve(shop, "decentral", cycles=32, policy=policy) for policy in (None, "none"))
    assert agents.curve["objective"][0] < 0.97 * unaided.curve["objective"][0]


def watched(shop, wants, **settings):
    """What the agents perceive, when each takes its first candidate."""
    seen = []

    class Watcher:
        def __init__(self, workplace):
            self.workplace = workplace
            if wants:
                self.wants = wants

        def choose(self, perception):
            seen.append((self.workplace, perception))
            return [0] * len(perception.decisions)

        def learn(self, lesson):
            pass

    return seen, petrishop.solve(shop, "decentral", learner=Watcher, cycles=1, **settings)


def test_the_board_holds_each_machines_load_for_those_who_ask():
    routes = {"a": [("A", 2), ("B", 5)], "b": [("A", 3), ("B", 1)], "c": [("B", 4), ("A", 7)]}
    shop = Shop([Job(name, [Operation(dict([step])) for step in route]) for name, route in routes.items()])
    ((workplace, perception), *_), result = watched(shop, "board")
    (board,) = perception.board
    # B has begun c, which is on its way to A.
    assert board["queue"].tolist() == [5, 0] and board["inbound"].tolist() == [7, 0]
    assert board["work_left"].tolist() == [12, 6] and board["free"].tolist() == [0, 4]
    assert workplace.routes["duration"].tolist() == [2, 5, 3, 1, 4, 7]
    for wants, given_settings in ((None, {}), ("board", {"sees": "own"})):
        seen, quiet = watched(shop, wants, **given_settings)
        assert all(each.board is None for _, each in seen)
        for key in ("messages", "bytes"):
            assert quiet.agents["machine-B"][key] < result.agents["machine-B"][key]


def test_a_stale_board_shows_the_past():
    shop = Shop([Job(number, [Operation({"A": 1})]) for number in range(60)])
    seen, _ = watched(shop, "board", stale=8)
    ages = {each.board[0]["work_left"][0] - each.decisions["work_left"][0] for _, each in seen[12:]}
    assert ages == {8, 9}


@pytest.mark.slow
def test_train_writes_a_policy_that_beats_its_start_and_keeps_an_earlier_one(tmp_path):
    out = tmp_path / "mine.json"
    command("train", "ft06", "--policy", "untrained", "--cycles", 60, "--out", out)
    first = out.read_text()
    trained, untrained = (petrishop.solve("ft06", "policy", policy=policy).objective for policy in (out, "untrained"))
    assert trained < untrained and len(first) < 120_000
    assert (tmp_path / "mine.json.curve.png").exists() and "board" in (tmp_path / "mine.json.curve.csv").read_text()
    petrishop.train("ft06", policy="untrained", cycles=60, workers=1, out=out)
    assert (tmp_path / "mine.json.earlier").read_text() == first
    assert json.loads(out.read_text())["networks"] == json.loads(first)["networks"]


def test_an_interrupted_training_goes_on(tmp_path):
    def interrupt(share, note):
        if share > 0.7:
            raise KeyboardInterrupt

    stream = generate.Arrivals(utilisation=0.9, jobs=40, warm_up=0).draw(np.random.default_rng(0))
    out = petrishop.train(stream, cycles=20, disturbed=True, out=tmp_path / "p.json", on_step=interrupt)
    half = Policy.read(out)
    whole = Policy.read(petrishop.train(stream, cycles=20, disturbed=True, out=out, resume=True))
    assert (half.training["steps"], whole.training["steps"]) == (15, 20)
    assert whole.training["trainer"] == "evolution strategies"
    assert (half.networks["board"] == whole.networks["board"]).all()
    assert (half.networks["own"] != whole.networks["own"]).any()
    with pytest.raises(InputError, match="trained on other problems"):
        petrishop.train(replace(stream, name="other"), out=out, resume=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda document: document.update(format=2), "has format 2"),
        (lambda document: document.pop("kind"), "no policy file"),
        (lambda document: document["networks"].pop("own"), "networks: the key 'own' is missing"),
        (lambda document: document["networks"]["own"]["first"].pop(), "networks: own: first must be 52 × 32 numbers"),
        (lambda document: document["networks"]["own"].update(output=[float("nan")] * 16), "output must be 16 numbers"),
        (lambda document: document.update(objective="speed"), "unknown objective 'speed'"),
    ],
)
def test_a_damaged_policy_is_refused(change, message, tmp_path):
    change(document := json.loads(Policy.untrained("makespan").to_json()))
    (path := tmp_path / "bad.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"bad.json: .*{message}"):
        petrishop.solve("ft06", "policy", policy=path)


def test_a_policy_for_another_purpose_is_named_and_no_other_file_is_replaced(tmp_path, caplog):
    (path := tmp_path / "flow.json").write_text(Policy.untrained("flowtime").to_json())
    petrishop.solve("ft06", "policy", policy=path)
    assert "trained for flowtime, but the objective is makespan" in caplog.text
    with pytest.raises(InputError, match="cannot run a warehouse"):
        petrishop.solve("picking-2", "policy", policy=path)
    (notes := tmp_path / "notes.json").write_text("mine")
    with pytest.raises(InputError, match="exists, and is no policy"):
        petrishop.train(out=notes)


def test_a_training_on_one_cell_is_the_same_in_any_number_of_threads(tmp_path):
    line = petrishop.read(ROOT / "examples" / "line" / "line.toml")
    files = [petrishop.train(line, cycles=10, workers=count, out=tmp_path / f"{count}.json") for count in (1, 4)]
    alone, together = (json.loads(each.read_text())["networks"] for each in files)
    assert alone == together


@pytest.mark.slow
def test_the_policy_for_cells_beats_the_rules_on_unseen_ones():
    """One pass varies by a tenth from cell to cell, so a lead of a few percent shows only over many."""
    cells = [generated_cell("makespan", np.random.default_rng([77, seed])) for seed in range(120)]
    scenarios = [scenario_for(cell) for cell in cells]

    def total(method, **settings):
        return sum(np.log(petrishop.solve(each, method, **settings).objective) for each in scenarios)

    assert total("policy") < min(total("policy", policy="untrained"), *map(total, ("mwkr", "spt", "fifo")))


def test_generated_cells_are_not_for_those_with_problems_of_their_own(tmp_path):
    with pytest.raises(petrishop.InputError, match="--cells is for generated shops"):
        petrishop.train("ft06", cells=True, out=tmp_path / "mine.json")

"""The model under Mesa's own tools. These hold for Mesa 3.3 and 3.5, which differ in each."""

import mesa
import pytest

from broker.cycles import Cycles
from broker.rounds import Round
from petrishop import RunError, SchedulingModel, solve

pytestmark = pytest.mark.filterwarnings("ignore:The `iterations` keyword")
PAPER = {"problem": "ft06", "method": "paper", "cycles": 12}


def batch(parameters, **options):
    return mesa.batch_run(SchedulingModel, parameters, display_progress=False, **options)


def at_cycle(cycle, monkeypatch, instead):
    play = Cycles.play

    def play_until(rounds, transport, budget):
        return instead() if budget.cycles == cycle else play(rounds, transport, budget)

    monkeypatch.setattr(Cycles, "play", play_until)


def test_iterations_take_the_seeds_in_turn_unless_one_is_given():
    sampled = PAPER | {"method": "random"}
    expected = [solve(**sampled, seed=seed).curve["objective"][-1] for seed in range(3)]
    assert [row["objective"] for row in batch(sampled, iterations=3)] == expected and len(set(expected)) > 1
    assert [row["objective"] for row in batch(sampled | {"seed": 2}, iterations=2)] == expected[2:] * 2


def test_a_row_pairs_each_cycle_with_its_own_action():
    model, expected = SchedulingModel(**PAPER), []
    while model.running:
        model.step()
        expected += [(model.cycles, agent.action, agent.reward) for agent in model.agents]
    rows = batch(PAPER, data_collection_period=1)
    assert [(row["cycles"], row["action"], row["reward"]) for row in rows] == expected
    assert [step for step, _ in model.datacollector.get_agent_vars_dataframe().index] == list(range(1, 13))


def test_a_resumed_run_ends_in_its_last_row(tmp_path):
    SchedulingModel(**PAPER | {"cycles": 5}, out=tmp_path).run_model()
    (resumed,), (whole,) = batch(PAPER | {"out": str(tmp_path), "resume": True}), batch(PAPER)
    assert [resumed[key] for key in ("cycles", "action", "best")] == [12, whole["action"], whole["best"]]


def test_a_step_that_time_cuts_short_has_no_row(monkeypatch):
    at_cycle(3, monkeypatch, lambda: Round(0, 0, {}))
    assert [row["cycles"] for row in batch(PAPER)] == [3]


@pytest.mark.parametrize("cycle", [0, 3])
def test_an_interrupted_step_ends_the_run(monkeypatch, cycle):
    def interrupt():
        raise KeyboardInterrupt

    at_cycle(cycle, monkeypatch, interrupt)
    model = SchedulingModel(**PAPER)
    with pytest.raises(KeyboardInterrupt):
        model.run_model()
    assert not model.running
    if cycle:
        assert (model.result().stopped, model.result().cycles) == ("interrupted", 3)
    else:
        with pytest.raises(RunError, match="before it had a schedule"):
            model.result()

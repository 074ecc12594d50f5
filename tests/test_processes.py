"""Agents in launched processes, and their faults."""

import json
import signal

import psutil
import pytest
from checker import verify
from support import ROOT, solved, wait_for
from support import petrishop as command

import petrishop
from petrishop import InputError, SchedulingModel


def agent_processes(parent=None):
    children = psutil.Process(parent).children()
    return [child for child in children if child.status() != "zombie" and "agents.process" in child.cmdline()]


@pytest.fixture(autouse=True)
def no_process_is_left():
    yield
    assert not agent_processes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "settings"),
    [
        ("ft06", {"method": "paper"}),
        ("ft06", {"method": "central", "searchers": 3, "cycles": 20}),
        ("picking-2", {"method": "central", "cycles": 6}),
        ("ft06", {"method": "decentral"}),
        ("ft06", {"method": "joint", "learner": "tabular"}),
        ("late-orders-3", {"method": "decentral", "workers": 2, "batch": 100}),
        (ROOT / "examples" / "line" / "line.toml", {"method": "decentral", "workers": 2, "cycles": 64}),
    ],
)
def test_a_seed_gives_the_same_schedule_on_either_transport(problem, settings):
    counts, settings = set(), {"cycles": 300} | settings

    def count(model):
        counts.add(len(agent_processes()) if model.steps == 1 else None)

    here = petrishop.solve(problem, seed=5, **settings)
    there = petrishop.solve(problem, seed=5, transport="processes", on_step=count, **settings)
    assert (here.rows, here.curve["objective"]) == (there.rows, there.curve["objective"])
    assert counts == {settings.get("workers", len(here.agents)), None}
    assert [agent["messages"] for agent in here.agents.values()] == [each["messages"] for each in there.agents.values()]


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "method"), [("kill", "decentral"), ("suspend", "decentral"), ("kill", "paper")])
def test_a_killed_or_frozen_agent_is_restarted_from_its_checkpoint(fault, method):
    def strike(model):
        if model.steps == 1:
            getattr(agent_processes()[0], fault)()

    settings = dict(method=method, cycles=60, batch=10)
    result = petrishop.solve("xiong-zhou-5", transport="processes", on_step=strike, **settings)
    assert sorted(agent["restarts"] for agent in result.agents.values())[-2:] in ([0, 1], [1])
    # The first step is always checkpointed, so here the agent loses nothing.
    assert result.curve["objective"] == petrishop.solve("xiong-zhou-5", **settings).curve["objective"]
    assert "restarted" in result.summary()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["decentral", "paper", "central"])
def test_an_agent_that_keeps_dying_is_replaced_by_a_rule(method):
    def strike(model):
        for process in agent_processes():
            process.kill()

    result = petrishop.solve("ft06", method, transport="processes", workers=1, cycles=8, batch=1, on_step=strike)
    verify(petrishop.read("ft06"), result)
    assert result.cycles == 8 and all(agent["replaced"] for agent in result.agents.values())
    assert "replaced by a dispatching rule" in result.summary()


@pytest.mark.slow
def test_a_killed_broker_resumes_to_the_result_of_an_unbroken_run(start, tmp_path):
    arguments = ["xiong-zhou-10", "--method", "decentral", "--cycles", 6000, "--seed", 3]
    broker = start("solve", *arguments, "--transport", "processes", "--out", tmp_path)
    wait_for((tmp_path / "checkpoint.msgpack").exists)
    agents = agent_processes(broker.pid)
    broker.send_signal(signal.SIGKILL)
    broker.wait()
    wait_for(lambda: not any(agent.is_running() and agent.status() != "zombie" for agent in agents))
    assert len(agents) == 3 and not (tmp_path / "result.json").exists()
    resumed = json.loads(command("solve", "xiong-zhou-10", "--out", tmp_path, "--resume", "--json").stdout)
    unbroken = solved(*arguments, "--out", tmp_path / "unbroken")
    assert (resumed["schedule"], resumed["cycles"]) == (unbroken["schedule"], 6000)
    curves = [petrishop.Result.load(path).curve["objective"] for path in (tmp_path, tmp_path / "unbroken")]
    assert curves[0] == curves[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings", [{"method": "paper"}, {"method": "central"}, {"method": "decentral", "learner": "tabular", "batch": 4}]
)
def test_a_stopped_run_resumes(tmp_path, settings):
    model = SchedulingModel("picking-2", cycles=24, out=tmp_path, **settings)
    for _ in range(3):
        model.step()
    model.stop()
    resumed = petrishop.solve("picking-2", out=tmp_path, resume=True)
    assert resumed.picks == petrishop.solve("picking-2", cycles=24, **settings).picks
    assert petrishop.solve("picking-2", out=tmp_path, resume=True).picks == resumed.picks


def test_a_checkpoint_that_does_not_fit_is_refused_and_kept(tmp_path):
    petrishop.solve("ft06", "paper", cycles=5, out=tmp_path)
    path = tmp_path / "checkpoint.msgpack"
    content = path.read_bytes()
    with pytest.raises(InputError, match="belongs to another problem"):
        petrishop.solve("xiong-zhou-1", out=tmp_path, resume=True)
    with pytest.raises(InputError, match="the run had seed 0, not 4"):
        petrishop.solve("ft06", seed=4, out=tmp_path, resume=True)
    assert path.read_bytes() == content
    path.write_bytes(content[:-9] + b"x" * 9)
    with pytest.raises(InputError, match="damaged"):
        petrishop.solve("ft06", out=tmp_path, resume=True)


@pytest.mark.slow
def test_a_users_learner_runs_in_other_processes():
    arguments = ["solve", "ft06", "--method", "decentral", "--learner", "own_learner:BestOrder", "--cycles", 600]
    here, there = (
        json.loads(command(*arguments, "--json", *more, cwd=ROOT / "examples").stdout)
        for more in ([], ["--transport", "processes", "--workers", 2])
    )
    assert here["schedule"] == there["schedule"] and there["settings"]["learner"] == "own_learner:BestOrder"

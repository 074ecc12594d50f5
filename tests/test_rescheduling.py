import json

import pandas as pd
import pytest
from checker import verify
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import shops, warehouses
from support import ROOT
from support import petrishop as command

import petrishop
from petrishop import InputError, Job, Operation, Result, Shop
from scenarios.registry import from_data

SHOP = Shop([Job(name, [Operation({"M": 4}), Operation({"N": 4})], release=at) for at, name in enumerate("abc")])


def events(*rows):
    return pd.DataFrame(list(rows))


def random_events(data, problem, number, at):
    pick = lambda among: data.draw(st.sampled_from(list(among)))  # noqa: E731
    if hasattr(problem, "jobs"):
        work, down = {"job": pick(problem.jobs).name}, {"machine": pick(problem.machines)}
        new = [{"job": f"new{number}", "machine": pick(problem.machines), "duration": 3, "due": at, "family": "red"}]
    else:
        work, down = {"order": pick(problem.orders).name}, {"zone": pick(problem.zones)}
        plenty = [location.sku for location in problem.locations if location.stock is None]
        new = [{"order": f"new{number}", "sku": pick(plenty), "late": pick("yn")}] if plenty else []
    start = at + pick([0, 0, 2])
    happened = [{"event": "down", "start": start, "end": start + pick([0, 3, 50]), **down}]
    happened += [{"event": "add", **row} for row in new * pick([0, 1, 2])]
    lasts = len(getattr(problem, "orders", "ab")) > 1
    return happened + [{"event": "cancel", **work}] * (lasts and pick([0, 1]))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["central", "paper", "decentral", "joint", "random", "rule", "cpsat"])
@settings(max_examples=25)
@given(problem=shops() | warehouses(), data=st.data())
def test_a_schedule_stays_feasible_through_two_reschedulings(problem, data, method):
    method = ("edd" if hasattr(problem, "jobs") else "nearest") if method == "rule" else method
    result, at = petrishop.solve(problem, method, cycles=9, time_limit=0.3 if method == "cpsat" else None), 0
    for number in range(2):
        at = max(at, data.draw(st.sampled_from([0] + [row["end"] for row in result.rows]))) + data.draw(
            st.integers(0, 1)
        )
        happened = random_events(data, problem, number, at)
        earlier, result = result, petrishop.reschedule(result, events(*happened), at)
        problem = from_data(result.source).problem
        verify(problem, result)
        assert petrishop.check(problem, result) == []
        assert all(row in result.rows for row in earlier.rows if row["end"] <= at)
        assert all(row in earlier.rows for row in result.rows if row["start"] < at)


def test_running_work_stays_unless_its_machine_broke():
    earlier = petrishop.solve(SHOP, "fifo")
    result = petrishop.reschedule(earlier, events({"machine": "N", "end": 9}), at=6)
    starts = {(row["job"], row["machine"]): row["start"] for row in result.schedule}
    assert (starts["a", "M"], starts["b", "M"], starts["a", "N"]) == (0, 4, 9)
    moved = [(row["job"], row["old_start"], row["start"]) for row in result.rescheduled["changes"]]
    assert moved == [("a", 4, 9), ("b", 8, 13), ("c", 12, 17)]
    assert "2 kept, 3 moved, 0 added, 0 cancelled; the makespan was 16" in result.summary()


def test_jobs_are_cancelled_delayed_and_added():
    happened = events(
        {"event": "cancel", "job": "a"},
        {"event": "delay", "job": "c", "release": 30},
        {"event": "add", "job": "d", "machine": "N", "duration": 1},
    )
    result = petrishop.reschedule(petrishop.solve(SHOP, "fifo"), happened, at=2)
    found = [(row["job"], row["start"]) for row in result.schedule]
    assert found == [("a", 0), ("d", 2), ("b", 4), ("b", 8), ("c", 30), ("c", 34)]


@pytest.mark.parametrize("problem", ["ft06", "picking-2"])
def test_without_events_the_old_plan_is_where_the_search_starts(problem):
    earlier = petrishop.solve(problem, cycles=10)
    nothing = events({"machine": 0, "end": 0} if problem == "ft06" else {"zone": 1, "end": 0})
    assert petrishop.reschedule(earlier, nothing, at=0, cycles=1).rescheduled["changes"] == []


@pytest.mark.parametrize("learner", ["soft-q", "tabular"])
def test_agents_start_from_what_they_learned(tmp_path, learner):
    earlier = petrishop.solve("ft06", "decentral", learner=learner, cycles=5000, out=tmp_path)
    happened = events({"machine": 0, "start": 200, "end": 201})
    taught, untaught = (petrishop.reschedule(run, happened, at=1, cycles=256) for run in (tmp_path, earlier))
    assert taught.curve["objective"][0] < untaught.curve["objective"][0] - 1


@pytest.mark.parametrize(
    ("row", "at", "message"),
    [
        ({"event": "cancle", "job": "a"}, 1, "row 2: unknown event 'cancle'; did you mean 'cancel'"),
        ({"event": "cancel", "job": "z"}, 1, "row 2: unknown job 'z'"),
        ({"event": "down", "machine": "Z", "end": 9}, 1, "row 2: unknown machine 'Z'"),
        ({"job": "a", "machine": "M", "duration": 1}, 1, "row 2: job 'a' exists already"),
        ({"event": "delay", "job": "a", "release": 9}, 1, "job 'a' has started"),
        ({"event": "cancel", "job": "a"}, "soon", "--at 'soon' is neither"),
    ],
)
def test_a_bad_event_is_named(row, at, message):
    with pytest.raises(InputError, match=message):
        petrishop.reschedule(petrishop.solve(SHOP, "fifo"), events(row), at)


@pytest.mark.slow
@pytest.mark.parametrize("transport", ["local", "processes"])
def test_the_command_never_overwrites_and_can_be_repeated(tmp_path, transport):
    tables, run = ROOT / "examples" / "shop", tmp_path / "run"
    options = ["--setups", tables / "setups.csv", "--start", "2026-03-02T08:00", "--time-unit", "minutes"]
    command("solve", tables / "operations.csv", *options, "--cycles", 9, "--transport", transport, "--out", run)
    before = {path: path.read_bytes() for path in run.iterdir()}
    happened = ["--events", tables / "events.csv", "--at", "2026-03-02 09:40"]
    assert "never overwrites" in command("reschedule", run, *happened, "--out", run, code=2).stderr
    assert "3 added" in command("reschedule", run, *happened).stdout
    (tmp_path / "more.csv").write_text("machine,start,end\nDrill,200,230\n")
    again = ["reschedule", tmp_path / "run-rescheduled", "--events", tmp_path / "more.csv", "--json", "--at"]
    assert "lies before 100" in command(*again, 50, code=2).stderr
    printed, last = json.loads(command(*again, 200).stdout), tmp_path / "run-rescheduled-2"
    assert printed == Result.load(last).to_dict() and printed["rescheduled"]["at"] == 200
    command("check", last, last / "schedule.csv")
    assert before == {path: path.read_bytes() for path in run.iterdir()}

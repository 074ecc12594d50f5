"""What the floor reports, and the plan that follows from it."""

import re
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook
from support import ROOT

import petrishop
from petrishop import Calendar, Downtime, InputError, Job, Operation, Pool, Result, Setup, Shop, WorkCentre, read
from scenarios.registry import from_data

PLANT = ROOT / "examples" / "plant"
DATED = {"start": "2026-03-02T06:00", "time_unit": "minutes"}
# The plan: a/1 on M from 0 to 10, a/2 on N from 10 to 20, b/1 on M from 10 to 20, b/2 on N from 20 to 30.
STEPS = [Operation({"M": 5}, name=1, needs=["crew"]), Operation({"N": 5}, name=2)]
SHOP = Shop(
    [Job("a", STEPS, pieces=2, due=20), Job("b", STEPS, pieces=2, due=30, release=1)],
    pools=[Pool("crew", 2)],
    objective="tardiness",
    may_pause=True,
)


def key(row):
    return row["job"], row["copy"], row["operation"]


def spans(result):
    return {f"{row['job']}/{row['operation']}": (row["start"], row["end"]) for row in result.rows}


def after(result, at, *events, **options):
    """The next plan, which the check accepts."""
    new = petrishop.reschedule(result, pd.DataFrame(list(events)), at, **options)
    assert petrishop.check(from_data(new.source).problem, new) == []
    return new


@pytest.fixture(scope="module")
def plan():
    return petrishop.solve(SHOP, "edd")


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    out = tmp_path_factory.mktemp("week")
    petrishop.solve(read(PLANT, **DATED), "edd", out=out)
    return out


A1 = {"job": "a", "operation": 1}


@pytest.mark.parametrize(
    ("at", "event", "expected", "notice"),
    [
        (5, A1 | {"actual_start": 2}, {"a/1": (2, 12), "b/1": (12, 22)}, ""),
        (5, A1 | {"start": 0, "end": 4}, {"a/1": (0, 4), "a/2": (5, 15)}, ""),
        (5, A1 | {"event": "finished"}, {"a/1": (0, 5)}, ""),
        (15, A1 | {"event": "finished"}, {"a/1": (0, 10), "a/2": (10, 20)}, ""),
        (5, A1 | {"event": "started"}, {"a/1": (0, 10)}, ""),
        (5, A1 | {"event": "not started"}, {"a/1": (5, 15)}, ""),
        (5, A1 | {"actual_start": None}, {"a/1": (5, 15)}, "taken as not started"),
        (15, A1 | {"remaining": 3}, {"a/1": (0, 18), "a/2": (18, 28)}, "leaves no room"),
        (5, {"job": "a", "machine": "M", "actual_end": 14}, {"a/1": (0, 14)}, ""),
        (8, {"job": "a", "operation": 2, "actual_start": 7}, {"a/1": (0, 7), "a/2": (7, 17)}, "taken as done"),
        (5, {"machine": "M", "end": 8}, {"a/1": (0, 13)}, ""),
        (5, {"machine": "M", "duration": 3}, {"a/1": (0, 13)}, ""),
        (5, {"machine": "M", "Start Date": 6, "End Date": 8}, {"a/1": (0, 12)}, ""),
        (5, {"machine": "M", "end": 8, "resume": "no"}, {"a/1": (8, 18)}, "starts over"),
        (5, {"event": "absent", "operator": "crew", "end": 50}, {"a/1": (0, 10), "b/1": (10, 20)}, "taken as absent"),
        (5, {"event": "absent", "operator": "crew", "quantity": 2, "end": 50}, {"a/1": (0, 55)}, ""),
        (5, {"event": "hold", "job": "a", "end": 40}, {"a/1": (0, 10), "a/2": (40, 50)}, ""),
        (5, {"job": "b", "quantity": 3}, {"b/1": (10, 25)}, ""),
        (5, {"job": "b", "release": 12}, {"b/1": (12, 22)}, ""),
        (0, {"job": "a", "due": 90, "priority": 2}, {"a/1": (0, 10)}, "read as a rank"),
        (10, A1 | {"event": "rework", "quantity": 1}, {"a/1 rework": (10, 15), "a/2": (15, 25)}, ""),
        (10, A1 | {"event": "rework", "duration": 7}, {"a/1 rework": (10, 17)}, ""),
    ],
)
def test_each_event_has_its_effect(plan, at, event, expected, notice):
    new = after(plan, at, event)
    assert spans(new).items() >= expected.items() and re.search(notice, "\n".join(new.notices))


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (A1 | {"event": "overrun"}, "row 2: the report gives no start, end or remaining time"),
        (A1 | {"operation": 7, "end": 3}, "row 2: .*unknown operation '7'"),
        (A1 | {"start": 4, "end": 3}, "a/1 ends before it starts"),
        ({"job": "b", "quantity": 0}, "row 2: .*`cancel`"),
        ({"event": "rework", "job": "b", "operation": 1}, "has not started operation 1"),
        ({"event": "absent", "operator": "crew", "quantity": 3}, "row 2: .*from 1 to 2"),
    ],
)
def test_a_bad_event_is_named(plan, event, message):
    with pytest.raises(InputError, match=message):
        after(plan, 5, event)


def test_a_new_due_time_counts(plan):
    assert after(plan, 5, {"job": "b", "due": 25}).objective == 5


def test_a_hold_lasts_until_its_release(plan):
    held = after(plan, 5, {"event": "hold", "job": "a"})
    assert "a/2" not in spans(held) and "is on hold" in "\n".join(held.notices)
    assert spans(after(held, 40, {"event": "release", "job": "a"}))["a/2"] == (40, 50)


def test_a_machine_is_down_until_it_is_up_again(plan):
    down = after(plan, 12, {"event": "down", "machine": "N"})
    assert spans(down).keys() == {"a/1", "b/1"} and "until further notice and starts over" in "\n".join(down.notices)
    assert spans(after(down, 30, {"event": "up", "machine": "N"}))["a/2"] == (30, 40)


def test_work_goes_on_sooner_after_an_early_repair(plan):
    down = after(plan, 5, {"machine": "M", "end": 50})
    assert spans(down)["a/1"] == (0, 55)
    assert spans(after(down, 20, {"event": "up", "machine": "M"}))["a/1"] == (0, 25)


def test_in_a_flat_shop_work_starts_over_unless_it_is_to_resume():
    flat, stop = petrishop.solve(replace(SHOP, may_pause=None), "edd"), {"machine": "M", "end": 8}
    assert spans(after(flat, 5, stop))["a/1"] == (8, 18)
    resumed = after(flat, 5, stop | {"resume": "yes"})
    assert spans(after(resumed, 6, {"machine": "M", "start": 9, "end": 10, "resume": "yes"}))["a/1"] == (0, 14)


def test_an_overrun_outlasts_a_repeated_start_and_allows_for_a_stop(plan):
    late = after(plan, 5, A1 | {"end": 16}, {"machine": "M", "end": 7})
    assert spans(after(late, 12, A1 | {"actual_start": 0}))["a/1"] == (0, 16)


def test_a_freeze_and_a_cost_of_moving_keep_the_plan_calm(plan):
    rush = {"job": "rush", "machine": "M", "duration": 2, "due": 12}
    search = {"method": "random", "cycles": 100}
    assert spans(after(plan, 5, rush, **search))["rush/0"] == (10, 12)
    assert spans(after(plan, 5, rush, freeze=6, **search))["b/1"] == (10, 20)
    assert spans(after(plan, 5, rush, move_cost=9, **search))["b/1"] == (10, 20)


def test_a_part_is_still_a_job_where_there_are_no_routings():
    flat = petrishop.solve(read(pd.DataFrame({"Part": ["a", "b"], "Machine": "M", "Time": 4})), "fifo")
    assert len(after(flat, 1, {"event": "cancel", "Part": "b"}).rows) == 1


def test_actuals_are_no_breakdown():
    case = ROOT / "tests" / "cases" / "events" / "actuals-read-as-breakdown"
    earlier = petrishop.solve(read(case / "ops.csv", **DATED), "edd")
    new = petrishop.reschedule(earlier, case / "ev.csv", "2026-03-03 07:00")
    assert (new.rows[1]["start_date"], new.rows[1]["end_date"]) == ("2026-03-03T06:00:00", "2026-03-03T18:00:00")


def test_the_week_goes_on_to_the_next_morning(week, tmp_path):
    new = petrishop.reschedule(week, PLANT / "events" / "tuesday.csv", "2026-03-03T06:00", freeze="2h", out=tmp_path)
    assert petrishop.check(read(tmp_path), tmp_path / "schedule.csv") == []
    assert Result.load(tmp_path).rows == new.rows and not any("does not use" in each for each in new.notices)
    jobs = [row["job"] for row in new.rows]
    assert [jobs.count(name) for name in ("WO-113", "WO-107", "WO-106")] == [4, 5, 0]
    later = after(tmp_path, "2026-03-04T06:00", {"event": "release", "job": "WO-106"})
    assert any(row["job"] == "WO-106" for row in later.rows)


@pytest.mark.parametrize("name", ["schedule.csv", "schedule.xlsx"])
def test_an_edited_schedule_reports_what_was_changed(week, tmp_path, name):
    rows = Result.load(week).rows
    first, at, end = rows[0], "2026-03-02T06:20", "2026-03-02T13:07:00"
    untouched = petrishop.reschedule(week, week / name, at)
    assert not from_data(untouched.source).problem.downtime and first in untouched.rows
    if name.endswith("csv"):
        table = pd.read_csv(week / name)
        table.loc[0, "end_date"] = end
        table.to_csv(tmp_path / name, index=False)
    else:
        book = load_workbook(week / name)
        sheet = next(each for each in book if each.title.casefold() == "schedule")
        sheet.cell(2, 1 + [cell.value for cell in sheet[1]].index("end_date"), pd.Timestamp(end).to_pydatetime())
        book.save(tmp_path / name)
    new = petrishop.reschedule(week, tmp_path / name, at)
    assert next(row for row in new.rows if key(row) == key(first))["end_date"] == end
    assert petrishop.check(from_data(new.source).problem, new) == []


@st.composite
def plants(draw):
    def pick(*among):
        return draw(st.sampled_from(among))

    def operation(turn):
        machines = {machine: pick(0, 1, 2, 3.5) for machine in pick(["M"], ["N"], ["out"], ["M", "N"])}
        own = {"needs": pick([], ["crew"]), "family": pick("red", "blue"), "after": pick(None, None, [])}
        return Operation(
            machines, name=turn, wait=pick(0, 0, 1), setup_time=pick(0, 1), may_pause=pick(None, False), **own
        )

    jobs = [Job("first", [Operation({"M": 2}), Operation({"N": 3})], due=5)]
    for name in "abc"[: pick(1, 2, 3)]:
        size = pick({}, {"pieces": 3}, {"quantity": 2})
        steps = list(map(operation, range(pick(1, 2, 3))))
        jobs.append(Job(name, steps, due=pick(6, 30), after=pick([], [], [jobs[-1].name]), **size))
    calendars = pick([], [Calendar("day", [("Mon-Fri", "06:00", "22:00")])])
    calendar = "day" if calendars else None
    return Shop(
        jobs,
        centres=[WorkCentre("M", pick(1, 2), calendar=calendar), WorkCentre("out", "unlimited")],
        pools=[Pool("crew", pick(1, 2)), *pick([], [Pool("Ann", skills=["crew"], calendar=calendar)])],
        setups=pick([], [Setup("N", "red", "blue", 2)]),
        downtime=pick([], [Downtime("N", 4, 6)]),
        calendars=calendars,
        objective="tardiness",
        start=DATED["start"],
        time_unit="hours",
    )


def random_event(data, shop, rows, at, number):
    def pick(*among):
        return data.draw(st.sampled_from(among))

    job = pick(*shop.jobs)
    resource = pick(*({"machine": name} for name in shop.all_machines), {"operator": "crew"})
    choices = [
        {"event": "down", "start": at + pick(0, 1), "end": pick(None, at + 3), "resume": pick(None, "yes"), **resource},
        {"event": "up", **resource},
        {"event": pick("hold", "release", "cancel"), "job": job.name},
        {"event": "hold", "job": job.name, "end": at + 5},
        {"event": "change", "job": job.name, "due": at + 1, "quantity": 2 if job.pieces else job.quantity + 1},
        {"event": "add", "job": f"new{number}", "machine": "M", "duration": 2, "predecessor": pick(None, job.name)},
    ]
    if rows:
        row = pick(*rows)
        task = {name: row[name] for name in ("job", "copy", "operation")}
        start = min(row["start"], at)
        choices += [
            {"event": "actual", "start": start, "end": pick(None, at, at + 2.5), **task},
            {"event": "actual", "start": start, "remaining": 1, **task},
            {"event": pick("not started", "finished", "rework") if row["start"] < at else "started", **task},
        ]
    return pick(*choices)


@settings(max_examples=20)
@given(plants(), st.data())
def test_random_events_leave_a_valid_plan(shop, data):
    result, at = petrishop.solve(shop, "edd"), 0
    for number in range(3):
        shop, earlier = from_data(result.source).problem, {key(row): row for row in result.rows}
        at += data.draw(st.sampled_from([1, 2.5, 7]))
        event = random_event(data, shop, result.rows, at, number)
        freeze, cost = data.draw(st.sampled_from([(0, 0), (4, 0), (0, 1)]))
        result = after(result, at, event, freeze=freeze, move_cost=cost, method="random", cycles=2)
        now = {key(row): row for row in result.rows}
        reported = (event.get("job"), event.get("copy"), event.get("operation"))
        is_report = event["event"] in ("actual", "started", "finished", "not started")
        for task, row in earlier.items():
            assert is_report or row["end"] > at or now[task] == row
        for task, row in now.items():
            is_implied = is_report and task[0] == reported[0]
            assert is_implied or row["start"] >= at or row["start"] == earlier[task]["start"]
        if event["event"] == "actual":
            assert now[reported]["start"] == event["start"] and event.get("end") in (None, now[reported]["end"])
        frozen = [task for task, row in earlier.items() if at <= row["start"] < at + freeze]
        for task in frozen if event["event"] == "add" else ():
            assert (now[task]["machine"], now[task]["start"]) == (earlier[task]["machine"], earlier[task]["start"])
        if event["event"] == "change":  # work may take longer now, and the machines of a centre stand in for each other
            assert all(now[task]["machine"].split()[0] == earlier[task]["machine"].split()[0] for task in frozen)
            turns = [now[task]["start"] for task in frozen if earlier[task]["machine"] == "N"]
            assert turns == sorted(turns)

"""What a planner reads, short of a browser: the summary, the Gantt chart's marks, and the workbook."""

from dataclasses import replace
from datetime import datetime
from io import BytesIO

import pandas as pd
import pytest
from openpyxl import load_workbook

import petrishop
from petrishop import Downtime, Job, Operation, Setup, Shop, wording
from petrishop.gantt import load
from petrishop.gantt.chart import GanttChart
from petrishop.gantt.marks import KINDS
from petrishop.storage.exports import table_files
from scenarios.registry import from_data
from scenarios.shop.features.calendars import Calendar
from scenarios.shop.features.centres import UNLIMITED, WorkCentre
from scenarios.shop.features.crews import Pool

# In hours from Monday 08:00. The shaft takes the lathe until 15:00, and the setup lasts into Tuesday.
PLANT = Shop(
    [
        Job(
            "shaft",
            [Operation({"lathe": 6}, setup_time=1, family="a", needs=["Ann"], notes={"Text": "=turn"})],
            due=8,
            notes={"Qty": "40", "job": "007"},
        ),
        Job("gear", [Operation({"lathe": 8}, family="b")], due=30.5),
        Job("box", [Operation({"bench": 1})], due=100, after=["shaft", "gear"]),
        *(Job(name, [Operation({"outside": 20})], due=100) for name in ("pin", "nut")),
    ],
    centres=[
        WorkCentre("lathe", calendar="days"),
        WorkCentre("bench", 2, calendar="days"),
        WorkCentre("outside", UNLIMITED),
    ],
    calendars=[Calendar("days", [("Mon-Fri", "08:00", "16:00")])],
    pools=[Pool("Ann")],
    setups=[Setup("lathe", "a", "b", 2)],
    objective="tardiness",
    start="2026-03-02T08:00",
    time_unit="hours",
    name="plant",
)


@pytest.fixture(scope="module")
def planned():
    return petrishop.solve(PLANT, "edd")


def summary_of(jobs, **fields):
    return petrishop.solve(Shop(jobs, **fields), "edd").summary().split("\n")


def plan_of(result):
    return GanttChart(from_data(result.source).layout, result.rows)


def marks_of(plan, name):
    (kind,) = (kind for kind in KINDS if kind.name == name)
    return [(plan.lanes[each.lane].name, *map(plan.layout.in_units, each[1:3])) for each in kind.marks(plan)]


def book_of(result):
    return load_workbook(BytesIO(table_files(result, from_data(result.source))["schedule.xlsx"]))


@pytest.mark.parametrize(
    ("time", "unit", "said"),
    [
        (3610, "minutes", "60 h 10 min"),
        (1 / 3, "hours", "20 min"),
        (61.5, "seconds", "1 min 1.5 s"),
        (0, "hours", "0 min"),
        (1, "days", "1 day"),
        (2.5, "weeks", "2.5 weeks"),
        (1200, None, "1,200"),
    ],
)
def test_durations_have_units(time, unit, said):
    assert wording.duration(time, unit) == said


def test_the_summary_opens_with_the_orders_and_hides_a_gap_to_a_weak_bound(planned):
    assert planned.summary().split("\n")[:3] == [
        "4 of 5 orders on time; 1 is late",
        "  gear is late by 18 h 30 min; longest wait: machine lathe (25 h)",
        "plant: tardiness 18.5 (18 h 30 min; the best found)",
    ]
    assert "gap" not in replace(planned, lower_bound=2).summary()
    assert "(18 h 30 min; lower bound 18 h, gap 2.8%)" in replace(planned, lower_bound=18).summary()
    by_part = petrishop.solve(replace(PLANT, routings=PLANT.jobs[:1]), "edd")
    assert "\nplant: weighted tardiness 18 h 30 min (the best found)\n" in by_part.summary()


def test_a_shop_without_due_times_has_no_orders_in_its_summary():
    lines = summary_of([Job("a", [Operation({"M": 90})])], time_unit="minutes")
    assert lines[0] == "shop: makespan 90 (optimal: it meets the lower bound)" and len(lines) == 2


def test_optimal_is_not_said_without_a_missed_deadline():
    assert summary_of([Job("a", [Operation({"M": 9})], due=2, deadline=5)])[:3] == [
        "0 of 1 order on time; 1 misses its deadline",
        "  a misses its deadline by 4 and is late by 7; it never waited",
        "shop: makespan 9 (optimal, but a misses its deadline: it meets the lower bound)",
    ]


def test_ranks_show_each_term_and_a_long_list_is_cut():
    jobs = [Job(name, [Operation({"M": 60})], due=0) for name in range(12)]
    lines = summary_of(jobs, objective="late, tardiness", time_unit="minutes")
    assert lines[11] == "  2 more are late" and lines[12].startswith("shop: late, tardiness 12 (optimal in its first")
    assert lines[-1] == "weighted tardiness 78 h, late orders 12"


def test_work_that_is_not_planned_is_named_and_the_lists_tell_what_is_done(planned):
    held = petrishop.reschedule(planned, pd.DataFrame([{"event": "hold", "job": "gear"}]), at=7.5)
    assert "  gear is not fully planned: it is on hold\n" in held.summary()
    assert "rescheduled at Mon 2 Mar 15:30" in held.summary()
    book = book_of(held)
    progress = [dict(zip(*list(book[title].values)[:2], strict=True))["progress"] for title in ("lathe", "outside")]
    assert progress == ["done", "running"]


def test_marks_keep_to_working_time(planned):
    plan = plan_of(planned)
    assert [lane.name for lane in plan.lanes] == ["lathe", "bench 1", "bench 2", "outside", "outside (2)"]
    assert marks_of(plan, "closed") == [("lathe", 8, 24), ("lathe", 32, 48)]
    assert marks_of(plan, "setup time") == [("lathe", 0, 1)]
    assert marks_of(plan, "setup") == [("lathe", 7, 8), ("lathe", 24, 25)]
    assert marks_of(plan, "paused") == [("lathe", 32, 48)]
    assert marks_of(plan, "late order") == [("lathe", 25, 32), ("lathe", 48, 49)]


def test_utilisation_counts_open_time(planned):
    plan = plan_of(planned)
    assert load.of_machines(plan) == {"lathe": 17 / 18, "bench 1": 1 / 18, "bench 2": 0}
    assert load.of_crews(plan) == {"Ann": 7 / 18}


def test_a_machine_that_is_out_is_marked_to_the_end():
    shop = Shop([Job("a", [Operation({"M": 9, "N": 5})])], downtime=[Downtime("N", 2, None)])
    assert marks_of(plan_of(petrishop.solve(shop, "edd")), "downtime") == [("N", 2, 9)]


def test_the_workbook_has_orders_and_dispatch_lists_and_is_still_checked(planned, tmp_path):
    files, book = table_files(planned, from_data(planned.source)), book_of(planned)
    assert sorted(files) == ["schedule-by-order.csv", "schedule.csv", "schedule.xlsx"]
    assert book.sheetnames == ["schedule", "orders", "lathe", "bench 1", "outside"]
    assert all(sheet.auto_filter.ref == sheet.dimensions and sheet.freeze_panes == "A2" for sheet in book)
    header, shaft, gear, *_ = book["orders"].values
    assert header[:5] == ("job", "status", "late_by (hours)", "end_date", "due_date")
    assert gear[:4] == ("gear", "late", 18.5, datetime(2026, 3, 4, 9))
    assert (header[-2:], shaft[-2:]) == (("Qty", "job (input)"), (40, "007"))
    header, first, _ = book["lathe"].values
    expected = {"start_date": datetime(2026, 3, 2, 8), "job": "shaft", "operators": "Ann", "Text": "=turn"}
    assert expected.items() <= dict(zip(header, first, strict=True)).items()
    (tmp_path / "schedule.xlsx").write_bytes(files["schedule.xlsx"])
    assert petrishop.check(PLANT, tmp_path / "schedule.xlsx") == []


def test_each_machine_gets_a_lawful_title_and_very_many_share_a_list():
    def titles(machines):
        return book_of(petrishop.solve(Shop([Job("a", [Operation({name: 1}) for name in machines])]), "edd")).sheetnames

    assert titles([3, "Schedule", "a/b", "a?b"]) == ["schedule", "machine 3", "Schedule-2", "a b", "a b-2"]
    assert titles(range(101)) == ["schedule", "dispatch"]

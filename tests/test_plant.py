"""A plant as an ERP exports it: orders, routings, centres, shifts, operators and assembly, in many layouts."""

import json
import re
import shutil

import pandas as pd
import pytest
from openpyxl import Workbook
from support import ROOT
from support import petrishop as command

import petrishop
from petrishop import Calendar, InputError, Job, Operation, Pool, Result, Shop, WorkCentre, read

PLANT = ROOT / "examples" / "plant"
CASES = ROOT / "tests" / "cases"
STORED = ROOT / "tests" / "stored" / "format-1-plant"
START = "2026-03-02T06:00"
DATED = {"start": START, "time_unit": "minutes"}
# In these tables, a semicolon ends a row.
STEPS = "Job,Op,Machine,Duration; A,10,saw,5; A,20,mill,6; B,10,mill,3"
SKILLED = "Job,Op,Machine,Duration,Skill; A,10,saw,5,cut; A,20,mill,6,cnc"
ROUTINGS = "Item,Seq,Work Centre,Setup (min),Minutes per piece; P,10,saw,5,2; P,20,oven,60,"
TWO_SHIFTS = "Shift,Days,Start,End; early,Mon-Fri,6:00,14:00; night,Mon-Fri,10pm,6am"


def notices(problem):
    return "\n".join(problem.origin.notices)


def solved(shop):
    result = petrishop.solve(shop, "random", cycles=30)
    assert petrishop.check(shop, result) == []
    return result


def spans(shop):
    return [(row["machine"], row["start"], row["end"]) for row in solved(shop).rows]


@pytest.fixture
def folder(tmp_path):
    def read_tables(**tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text.replace("; ", "\n"))
        return read(tmp_path, **DATED)

    return read_tables


@pytest.fixture
def book(tmp_path):
    def read_sheets(**sheets):
        workbook = Workbook()
        workbook.remove(workbook.active)
        for title, text in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in text.split("; "):
                sheet.append(row.split(","))
        workbook.save(tmp_path / "shop.xlsx")
        return read(tmp_path / "shop.xlsx")

    return read_sheets


def test_the_week_is_solved_from_its_workbook(tmp_path):
    done = command("solve", PLANT / "week.xlsx", "--start", START, "--method", "edd", "--out", tmp_path, "--json")
    result = json.loads(done.stdout)
    assert result["objective_name"] == "tardiness" and result["objective"] >= 3610
    rows = pd.read_csv(tmp_path / "schedule.csv").query("job == 'WO-104'")
    assert rows["operation"].iloc[0] == 10 and rows["start_date"].min() >= START < rows["end_date"].max()
    assert petrishop.check(read(tmp_path), tmp_path / "schedule.csv") == []


def test_the_workbook_the_folder_and_single_tables_are_one_problem():
    files = {name: PLANT / f"{name}.csv" for name in ("routings", "shifts", "holidays", "operators")}
    files["work_centres"] = PLANT / "work-centers.csv"
    frames = {name: pd.read_csv(path) for name, path in files.items()}
    first, *others = (
        read(PLANT / "week.xlsx", start=START, time_unit="minutes"),
        read(PLANT, **DATED),
        read(PLANT / "orders.csv", **files, **DATED),
        read(pd.read_csv(PLANT / "orders.csv"), **frames, **DATED),
        read(files.pop("routings"), orders=PLANT / "orders.csv", **files, **DATED),
    )
    for shop in others:
        assert vars(shop) | {"name": first.name, "origin": first.origin} == vars(first)
    gearbox = next(job for job in first.jobs if job.name == "WO-103")
    assert (gearbox.after, gearbox.pieces, gearbox.weight, gearbox.due) == (("WO-101", "WO-102"), 40, 3, 6840)
    assert (first.jobs[0].operations[1].setup_time, first.jobs[0].operations[1].needs) == (90, {"CNC": 1})
    assert not first.origin.ignored


def test_a_scenario_file_has_every_feature():
    rows = {(row["job"], row["operation"]): row for row in solved(read(PLANT / "plant.toml")).rows}
    assert rows["gears", "cut"]["end"] > 1440 and "jig" in rows["gears", "cut"]["operators"]
    assert rows["gearbox", "fit"]["start"] >= rows["gears", "harden"]["end"] + 30
    assert rows["gearbox", "prime"]["start"] >= rows["housing", "paint"]["end"]
    assert rows["gearbox", "fit"]["operators"] == "Ann"


def test_a_plant_is_built_in_python():
    gears = Job("gears", [Operation({"mill": 12}, setup_time=60, needs=["cnc"])], pieces=40)
    box = Job("box", [Operation({"bench": 30})], after=["gears"], due=1500)
    day = Calendar("day", [("Mon-Fri", "06:00", "14:00")])
    centres, pools = [WorkCentre("mill", 2, calendar="day")], [Pool("cnc")]
    shop = Shop([gears, box], centres=centres, pools=pools, calendars=[day], objective="tardiness", **DATED)
    assert spans(shop) == [("mill 1", 0, 1500), ("bench", 1500, 1530)]


@pytest.mark.parametrize(
    ("case", "options", "value", "first", "notice"),
    [
        ("tables/deadline-unreported/ops.csv", {}, 10, "urgent", ""),
        ("tables/due-today-is-late/ops.csv", DATED | {"objective": "tardiness"}, 0, "A", "the end of that day"),
        ("tables/erp-setup-column/ops.csv", {}, 145, "saw", "'Quantity' is the size of one lot"),
        ("tables/predecessor-ignored/ops.csv", {}, 7, "legs", ""),
        ("tables/predecessor-ignored/within-job.csv", {}, 8, "black press", ""),
        ("tables/operator-column/ops.csv", {}, 10, "worker 1", "one operator or tool"),
        ("tables/operator-column/resource-header.csv", {}, 10, "worker 1", "'Resource' is read as an operator"),
        ("benchmarks/dag-format/shop.txt", {}, 6, 0, ""),
    ],
)
def test_each_case_gives_its_right_value(case, options, value, first, notice):
    result = solved(read(CASES / case, **options))
    assert result.objective == value and first in result.rows[0].values()
    assert re.search(notice, "\n".join(result.notices))


def test_work_that_is_longer_than_a_shift_gives_a_notice_or_pauses():
    case = CASES / "tables" / "longer-than-shift"
    whole, paused = (
        solved(read(case / "ops.csv", downtime=case / "nights.csv", pause=own, **DATED)) for own in (None, True)
    )
    assert "--pause" in "\n".join(whole.notices)
    assert paused.rows[0]["end_date"] == "2026-03-03T11:00:00"


def test_orders_take_routings_under_other_headers(folder):
    shop = folder(orders="Order,Item,Qty; 1,p,10", routings=ROUTINGS)
    assert spans(shop) == [("saw", 0, 25), ("oven", 25, 85)]


def test_a_part_without_orders_may_have_a_machine_with_downtime(folder):
    routings, stops = f"{ROUTINGS}; Q,10,press,0,1", "Machine,Start,End; press,0,9"
    assert solved(folder(orders="Order,Item,Qty; 1,P,1", routings=routings, downtime=stops)).objective == 67


@pytest.mark.parametrize(
    ("people", "shifts"),
    [
        ('Employee,Skills,Shift; Ann,"cut, weld",early; Bob,cnc,night', TWO_SHIFTS),
        ("Name,Skill; Ann,cut; Ann,weld; Bob,cnc", "Operator,Day,From,To; Ann,Mon,06:00,14:00; Bob,1,22:00,06:00"),
    ],
)
def test_operators_have_skills_and_shifts_of_their_own(folder, people, shifts):
    rows = solved(folder(steps=SKILLED, people=people, shifts=shifts)).rows
    assert [(row["operators"], row["start"]) for row in rows] == [("Ann", 0), ("Bob", 960)]


@pytest.mark.parametrize(
    "tables",
    [
        {"machines": "Machine,Work Center,Shift; M1,mill,early; M2,mill,night", "shifts": TWO_SHIFTS},
        {
            "machines": 'Work Center,Machines; mill,"M1, M2"',
            "shifts": "Machine,Day,From,To; M1,Mon-Fri,06:00,14:00; M2,Mon-Fri,22:00,06:00; M2,Sat,off,off",
        },
    ],
)
def test_the_machines_of_a_centre_have_shifts_of_their_own(folder, tables):
    shop = folder(steps="Job,Machine,Duration; A,mill,480; B,mill,480", **tables)
    assert spans(shop) == [("M1", 0, 480), ("M2", 960, 1440)]


def test_shifts_that_nobody_works_by_hold_together_for_all(folder):
    assert spans(folder(steps="Job,Machine,Duration; A,mill,500", shifts=TWO_SHIFTS)) == [("mill", 0, 980)]


def test_the_shifts_of_an_unknown_machine_close_no_other(folder):
    shop = folder(steps=STEPS, shifts="Machine,Day,From,To; lathe,Tue,06:00,14:00")
    assert solved(shop).objective == 11 and "nothing works by the calendar 'lathe'" in notices(shop)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Predecessors", ["", "", '"10,20"']),
        ("Depends on", ["-", "0", "10 20"]),
        ("Predecessor", ["[]", "[]", '"[10, 20]"']),
        ("Prerequisites", ["", "", "saw and mill"]),
        ("After", ["", "", "A/10 + A-20"]),
        ("Successor", ["30", "30", ""]),
    ],
)
def test_predecessors_are_written_in_many_ways(folder, header, cells):
    rows = map(",".join, zip(["A,10,saw,4", "A,20,mill,5", "A,30,bench,1"], cells, strict=True))
    assert solved(folder(steps=f"Job,Op,Machine,Duration,{header}; {'; '.join(rows)}")).objective == 6


def test_a_sheet_of_jobs_goes_with_one_of_operations(book):
    shop = book(Jobs="Job,Due,Parent; A,10,A; B,20,A; C,5,", Operations=STEPS)
    assert [(job.name, job.due, job.after) for job in shop.jobs] == [("A", 10, ("B",)), ("B", 20, ())]
    assert "row 4: left out, as a job without operations" in notices(shop)


@pytest.mark.parametrize(
    ("sheets", "notice"),
    [
        ({"Machines": "Machine,Description; saw,old"}, "'Machines': it has no effect"),
        ({"Machines": "Machine,Capacity; saw,480"}, "'Capacity' is not used"),
        ({"Staff": "Name,Shift; Ann,early"}, "not used: 'Staff'"),
        ({"Log": "Date,Machine,Remark; 2026-03-03,saw,oiled"}, "not used: 'Log'"),
        ({"Stock": "Name,Qty; bolts,40"}, "not used: 'Stock'"),
    ],
)
def test_other_sheets_change_nothing(book, sheets, notice):
    plain, shop = book(Operations=STEPS), book(Operations=STEPS, **sheets)
    assert shop == plain and notice in notices(shop)


@pytest.mark.parametrize(
    ("header", "cell"), [("Setup", "yes"), ("Transport", "van"), ("Pause", "15"), ("Labor", "0.5")]
)
def test_a_column_that_means_something_else_changes_nothing(folder, header, cell):
    plain = folder(steps="Job,Machine,Duration; A,saw,5")
    shop = folder(steps=f"Job,Machine,Duration,{header}; A,saw,5,{cell}")
    assert shop == plain and shop.origin.ignored == [f"the column {header!r}"]


@pytest.mark.parametrize(
    ("tables", "notice"),
    [
        ({"orders": "Order,Item,Menge; 1,P,10", "routings": ROUTINGS}, "there is no column 'quantity'"),
        ({"steps": "Job,Machine,Time per piece; A,saw,3"}, "there is no column 'quantity'"),
        ({"steps": "Job,Machine,Duration,Can pause; A,saw,3,yes"}, "may pause has no effect"),
        ({"steps": f"{SKILLED}; B,10,saw,1,CUT"}, "'CUT' is read as 'cut'"),
        ({"steps": STEPS, "shifts": "Day,From,To"}, "shifts.csv: there are no rows"),
        ({"steps": STEPS, "machines": "Machine,Shift; saw,early"}, "no table gives the shifts of 'early'"),
        ({"steps": "Job,Machine,Duration,Parent; A,saw,3,X"}, "row 2: nothing waits for a parent .*'X'"),
        ({"steps": "Job,Op,Machine,Duration,After; 1,1,a,1,; 2,1,a,1,; 2,2,a,1,1"}, "row 4: .*a job or an operation"),
        ({"jobs": "Job,Due; A,9", "steps": "Job,Machine,Duration,Due; A,saw,3,7"}, "row 2: its due goes before"),
    ],
)
def test_what_has_no_effect_or_is_guessed_gives_a_notice(folder, tables, notice):
    assert re.search(notice, notices(folder(**tables)))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"orders": "Order,Item,Qty; 1,Z,4", "routings": ROUTINGS}, "orders.csv: row 2: unknown part 'Z'"),
        ({"orders": "Order,Item,Qty; 1,P,lots", "routings": ROUTINGS}, "orders.csv: row 2: the quantity"),
        ({"orders": "Order,Item; 1,P; 1,P", "routings": ROUTINGS}, "row 3: order '1' is in row 2 too"),
        ({"orders": "Order,Item; 1,P", "routings": "Item,Machine,Zeit; P,saw,1"}, "routings.csv: row 1: .*'duration'"),
        ({"orders": "Auftrag,Item; 1,P", "routings": ROUTINGS}, "orders.csv: row 1: there is no column 'job'"),
        ({"routings": ROUTINGS}, "routings.csv: these are routings"),
        ({"steps": STEPS, "machines": "Work Center,Machines; saw,0"}, "machines.csv: row 2: .*from 1 to 1,000,"),
        ({"steps": STEPS, "shifts": "Day,From,To; Mon,06:00,25:00"}, "shifts.csv: row 2: '25:00' is no time of day"),
        ({"steps": STEPS, "shifts": "Day,From,To; Mun,06:00,14:00"}, "shifts.csv: row 2: unknown day 'mun'"),
        ({"steps": "Job,Machine,Duration,Setup; A,saw,1,5; B,saw,1,x"}, "steps.csv: row 3: .*'x' is not a number"),
        ({"steps": "Job,Machine,Duration,After; A,saw,1,Z"}, "steps.csv: row 2: the predecessor 'Z'"),
        ({"steps": "Job,Machine,Duration,After; A,saw,1,B; B,saw,1,A"}, "in a circle: A, B"),
    ],
)
def test_bad_input_is_named_with_its_place(folder, tables, message):
    with pytest.raises(InputError, match=message):
        folder(**tables)


def test_a_stored_plant_opens_whole_and_resumes(tmp_path):
    run = shutil.copytree(STORED / "run", tmp_path / "run")
    shop, earlier = read(run), Result.load(run)
    assert shop == read(STORED / "plant.toml") and petrishop.check(shop, earlier) == []
    assert (len(shop.calendars), len(shop.pools), shop.centres[1].calendars) == (2, 3, {"booth B": "night"})
    resumed = petrishop.solve(shop, out=run, resume=True, cycles=earlier.cycles + 2)
    assert resumed.cycles == earlier.cycles + 2 and petrishop.check(shop, resumed) == []


def test_a_stored_rescheduling_opens_whole_and_goes_on():
    run = STORED / "rescheduled"
    shop, earlier = read(run), Result.load(run)
    assert petrishop.check(shop, earlier) == []
    assert (shop.reported_at, shop.jobs[2].on_hold, shop.downtime[-1].end) == (200, True, None)
    again = petrishop.reschedule(run, pd.DataFrame([{"event": "release", "job": "gearbox"}]), 300, method="edd")
    assert shop.progress and all(any(row.items() <= new.items() for new in again.rows) for row in shop.progress)
    assert [row["operation"] for row in again.rows if row["job"] == "gearbox"] == ["prime", "fit"]

"""Tables as people save them."""

import csv
import io
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction

import pandas as pd
import pytest
from checker import verify
from openpyxl import Workbook, load_workbook
from support import ROOT, shared, solved
from support import petrishop as command

import petrishop
from petrishop import InputError, read

SHOP, WAREHOUSE = ROOT / "examples" / "shop", ROOT / "examples" / "warehouse"
EXTRAS = {"setups": SHOP / "setups.csv", "downtime": SHOP / "downtime.csv"}
CLEAN = "job,operation,machine,duration,due\n007,10,Fräse,1.5,1200\n007,20,Saw,2,1200\nB,10,Saw,0.25,\n"


def stable_id(value):
    """A workbook's bytes hold a time stamp, and every worker must collect the same ids."""
    if isinstance(value, bytes) and value.startswith(b"PK"):
        return "workbook"
    return repr(value[:25]) if isinstance(value, str | bytes) else None


def workbook(**sheets):
    book, content = Workbook(), io.BytesIO()
    book.active.append(["Notes: nothing to read here"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def rows_of(path):
    return [
        [int(cell) if cell.isdigit() else cell for cell in row] for row in csv.reader(path.read_text().splitlines())
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("objective", "extras", "optimum"),
    [("makespan", {}, 360), ("makespan", EXTRAS, 425), ("tardiness", {}, 100), ("tardiness", EXTRAS, 210)],
)
def test_the_sample_shop(objective, extras, optimum):
    shop = read(SHOP / "operations.csv", objective=objective, **extras)
    central, resources = petrishop.solve(shop, cycles=60), petrishop.solve(shop, "decentral")
    verify(shop, central)
    verify(shop, resources)
    assert central.objective == optimum
    best_rule = min(petrishop.solve(shop, rule).objective for rule in ("spt", "lpt", "fifo", "mwkr", "edd"))
    assert resources.objective < best_rule if objective == "tardiness" else resources.objective <= 1.05 * optimum


@pytest.mark.slow
def test_the_sample_warehouse_gives_a_pick_list_for_each_robot(tmp_path):
    tables = [WAREHOUSE / "orders.csv", "--locations", WAREHOUSE / "locations.csv"]
    assert solved(*tables, "--cycles", 10, "--out", tmp_path)["objective"] == 169.55
    assert solved(*tables, "--method", "decentral")["objective"] <= 1.05 * 169.55
    lists = [pd.read_csv(tmp_path / f"picks-zone-{zone}.csv") for zone in (1, 2, 3, 4)]
    assert sum(map(len, lists)) == 33 and all(each["start"].is_monotonic_increasing for each in lists)
    command("check", *tables, tmp_path / "picks.xlsx")
    site = read(WAREHOUSE / "site.toml")
    assert (site.batch_size, site.geometry.horizontal_speed, len(site.locations)) == (6, 2, 80)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r"),
        CLEAN + "Total,,,3.75,\n",
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace(",", " , ").replace("ä", "a\u0308"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        "sep=;\nPlan for week 9;;\n\n" + CLEAN.replace(",", ";").replace("\n", "\n;;;\n"),
        CLEAN.replace("1200", '"1,200.0"').replace("Saw,0", "SAW ,0").replace("007", '="007"'),
        "Note,Work Order #,OP,Work_Center,Processing Time,Due Date\n"
        'x,007,20,Saw,2,\n"a, b",007,10,Fräse,1.5,1200\n,B,10,Saw,.25,n/a\n',
        workbook(
            Plan=[
                ["Week 9"],
                [],
                [None, "Job", "Operation", "Machine", "Duration", "Due"],
                [None, "007", 10, "Fräse", 1.5, 1200],
                [None, "007", 20.0, "Saw", "2", 1200],
                [None, "B", 10, "Saw", 0.25],
            ]
        ),
    ],
    ids=stable_id,
)
def test_every_way_of_saving_gives_the_same_shop(saved, content):
    clean = read(saved(CLEAN))
    assert [(job.name, job.due) for job in clean.jobs] == [("007", 1200), ("B", None)]
    assert [each.machines for each in clean.jobs[0].operations] == [{"Fräse": Fraction(3, 2)}, {"Saw": 2}]
    assert read(saved(content)) == clean


def test_one_workbook_or_some_dataframes_hold_all_the_tables(saved):
    files = read(SHOP / "operations.csv", **EXTRAS)
    sheets = {f"Sheet{n}": rows_of(SHOP / f"{name}.csv") for n, name in enumerate(["downtime", "operations", "setups"])}
    assert read(saved(workbook(**sheets), "operations.xlsx")) == files
    frames = {name: pd.read_csv(path) for name, path in EXTRAS.items()}
    assert read(pd.read_csv(SHOP / "operations.csv"), **frames) == replace(files, name="shop")
    sheets = {name: rows_of(WAREHOUSE / f"{name}.csv") for name in ("locations", "orders")}
    apart = read(WAREHOUSE / "orders.csv", locations=WAREHOUSE / "locations.csv")
    assert read(saved(workbook(**sheets), "orders.xlsx")) == apart


def test_fractions_do_not_drift_and_a_quantity_makes_copies(saved):
    result = petrishop.solve(saved("job,machine,duration,qty\na,M,0.1,30\nb,M,0.3333333333333333,3\n"), "spt")
    assert result.objective == 4 and result.schedule[2]["end"] == 0.3 and result.schedule[29]["copy"] == 29


def test_headers_that_name_units_are_converted(saved):
    shop = read(saved("job,machine,duration (min),due [h]\na,M,30,2\n"))
    assert (shop.jobs[0].due, shop.time_unit) == (120, "minutes")


@pytest.mark.parametrize(
    ("cell", "options"),
    [
        ("2026-04-03 10:30", {}),
        ("2026-04-03T10:30:00", {}),
        ("03.04.2026 10:30", {}),
        ("03/04/2026 10:30", {"date_order": "dmy"}),
        ("4/3/26 10:30 AM", {"date_order": "mdy"}),
        ("3 Apr 2026 10:30", {}),
        ("10:30", {}),
        (datetime(2026, 4, 3, 10, 30), {}),
    ],
)
def test_dates_stand_for_times_and_come_out_again(saved, cell, options):
    rows = [["job", "machine", "duration", "release"], ["a", "M", "1:15", cell]]
    if isinstance(cell, str):
        content = "\n".join(map(",".join, rows))
    else:
        content = workbook(Jobs=[rows[0], ["a", "M", timedelta(minutes=75), cell]])
    (row,) = petrishop.solve(read(saved(content), start="2026-04-03 08:00", time_unit="min", **options), "spt").schedule
    assert (row["start"], row["end"], row["end_date"]) == (150, 225, "2026-04-03T11:45:00")


def test_one_clear_date_settles_the_order_and_a_job_is_due_at_the_end_of_its_day(saved):
    path = saved("job,machine,duration,due\na,M,1,03/04/2026\nb,M,1,31/03/2026\n")
    shop = read(path, start="2026-04-01", time_unit="days", objective="tardiness")
    assert [job.due for job in shop.jobs] == [3, 0] and petrishop.solve(shop, cycles=1).objective == 1


HEAD = "job,machine,duration,due\n"
DATES = {"start": "2026-01-01", "time_unit": "hours"}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (HEAD + "a,M,1,03/04/2026\n", DATES, "row 2: the due '03/04/2026' may start with.*--date-order"),
        (HEAD + "a,M,1,2026-03-04\n", {}, "row 2: .* give --start and --time-unit"),
        (HEAD + "a,M,1,March 2026\n", DATES, "row 2: the due 'March 2026' is neither a number nor a date"),
        (HEAD + "a,M,1,46085.5\n", DATES, "row 2: .*a date saved as a number"),
        (HEAD + "a,M,1,2026-03-04T10:00Z\n", DATES, "row 2: .*time zone"),
        ("job;machine;duration\na;M;1.234\n", {}, "row 2: the duration '1.234' may be 1.234 or 1234.*--decimal"),
        ((HEAD + "заказ,станок,1,\n").encode("cp1251"), {}, "line 2: .*--encoding"),
        (HEAD + "a,M,1,5\n\na,N,1,6\n", {}, "row 4: job 'a' has two different due values: 6 here, and 5 in row 2"),
        (HEAD + "a,M,1,20260304\n", DATES, "row 2: .*a date saved as a number"),
        (HEAD + "a,M,1,Wed 03/04/2026\n", DATES, "row 2: .*--date-order"),
        (HEAD + "a,M,1,26-03-04\n", DATES, "row 2: .*decades from the start"),
        (HEAD + "a,#N/A,1,\n", {}, "row 2: the machine is the error #N/A"),
        (HEAD + 'a,M,1,"\nb,M,1,"\n', {}, "row 2: a quotation mark"),
        ("job,machine,duration (mm:ss)\na,M,1:30\n", {}, "row 1: convert"),
        (HEAD + 'a,"M1,M2","5,7",\n', {}, "row 2: the duration '5,7' may be one number or a list"),
        (HEAD + "a,M,-1,5\n", {}, "row 2: the duration is negative"),
        (HEAD + "a,M,soon,5\n", {}, "row 2: the duration 'soon' is not a number"),
        (HEAD + "a,M,1,5,5\n", {}, "row 2: there are more cells than headers"),
        (HEAD + "a,M", {}, "row 2: the duration is missing"),
        (HEAD + 'a,"M,1,5\nb,M,1,5\n', {}, "row 2: a quotation mark"),
        (HEAD, {}, "no operations below the header"),
        ("job,machine,duraton\na,M,1\n", {}, "row 1: there is no column 'duration'.*is 'duraton' meant"),
        ("job,machine,duration,Duration\na,M,1,2\n", {}, "could both be the duration"),
        ("job,machine,duration,qty\na,M,1,99999999999\n", {}, "row 2: the quantity must be .* to 250,000"),
        ("job,machine,duration,qty\na,M,1,200000\na,N,1,\n", {}, "row 3: .*limit of 250,000 operations"),
        ("order,sku\n1,a\n", {}, "--locations"),
        (workbook()[:500], {}, "not a readable xlsx"),
    ],
    ids=stable_id,
)
def test_what_is_wrong_or_ambiguous_is_named(saved, content, options, message):
    with pytest.raises(InputError, match=f"shop.csv: .*{message}"):
        read(saved(content), **options)


def test_options_settle_what_is_ambiguous(saved):
    path = saved("job;machine;duration\nзаказ;M;1.234\n".encode("cp1251"))
    (job,) = read(path, decimal="comma", encoding="cp1251").jobs
    assert (job.name, job.operations[0].machines) == ("заказ", {"M": 1234})


@pytest.mark.parametrize(
    ("main", "option", "content", "message"),
    [
        (HEAD + "a,Saw,1,", "setups", "machine,from,to,duration\nSow,a,b,1", "second.csv: row 2: .*mean 'Saw'"),
        (HEAD + "a,Saw,1,", "downtime", "machine,start,end\nSaw,5,1", "second.csv: row 2: the downtime ends"),
        ("order,sku\n1,bolt\n2,nut", "locations", "sku,zone,tote,compartment\nbolt,1,1,1", "shop.csv: row 3: unknown"),
        ("order,sku\n1,a\n2,a", "locations", "sku,zone,tote,compartment,stock\na,1,1,1,1", "csv: row 3: too little"),
        ("order,sku\n1,a", "locations", "sku,zone,tote,compartment,stock\na,1,1,1,-", "row 2: .*none or plenty"),
        ("order,sku\n1,a", "locations", "sku,zone,tote,compartment\na,1,31,1", r"second.csv: row 2: .*\[geometry\]"),
    ],
    ids=stable_id,
)
def test_tables_that_disagree_are_named_with_file_and_row(saved, main, option, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(main), **{option: saved(content, "second.csv")})


def test_names_stay_text_in_every_export(saved, tmp_path):
    path = saved("job,machine,duration\n=A1,@m,1\n007,旋盤,2\n")
    petrishop.solve(path, "spt", out=tmp_path / "run")
    cells = [row[0] for row in load_workbook(tmp_path / "run" / "schedule.xlsx").active.iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=A1", "s"), ("007", "s")]
    assert "\n'=A1,0,0,'@m," in (tmp_path / "run" / "schedule.csv").read_text(encoding="utf-8-sig")
    assert not any(petrishop.check(path, tmp_path / "run" / f"schedule.{kind}") for kind in ("csv", "xlsx"))


def test_the_flexible_form_is_told_by_content(saved):
    for header in ("2 3", "2 3 1.5"):
        shop = read(saved(f"{header}\n2 2 1 5 3 4 1 2 6\n1 1 3 7\n", "any.txt"))
        assert [each.machines for job in shop.jobs for each in job.operations] == [{1: 5, 3: 4}, {2: 6}, {3: 7}]
    with pytest.raises(InputError, match="line 3: the line ends within operation 2 of 2"):
        read(saved("2 3 1.5\n2 2 1 5 3 4 1 2 6\n2 1 3 7 2 1", "any.txt"))
    assert petrishop.solve(shared("instances/flexible/mk01.txt"), cycles=12).objective == 40


def test_sequence_numbers_order_operations_and_spellings_of_one_step_join(saved):
    rows = "a,20,Paint,P,5,4\na,010,Saw,S,5,\na,10,saw,T,6,\nb,1.10,x,P,1,\nb,1.2,x,P,2,\nb,1.1,x,P,3,\n"
    first, second = read(saved("Job,Seq,Operation,Machine,Duration,Order Qty\n" + rows)).jobs
    assert [each.machines for each in first.operations] == [{"S": 5, "T": 6}, {"P": 5}] and first.quantity == 4
    assert second.operation_names == ["1.1", "1.2", "1.10"]


def test_no_sheet_or_formula_of_a_workbook_is_lost_without_a_word(saved, caplog):
    jobs, hours = [["job", "machine", "duration", "due"], ["a", "M", 1]], [["machine", "start", "end"], ["M", 0, 480]]
    assert (
        read(saved(workbook(Plan=jobs, Shifts=hours))).downtime == () and "not used: 'Sheet', 'Shifts'" in caplog.text
    )
    assert len(read(saved(workbook(**{"Plan": jobs, "Planned maintenance": hours}))).downtime) == 1
    with pytest.raises(InputError, match="sheet 'Job setups': row 1: there is no column 'from'"):
        read(saved(workbook(**{"Plan": jobs, "Job setups": [["machine", "to", "duration"]]})))
    with pytest.raises(InputError, match="row 2: the due is a formula without a value"):
        read(saved(workbook(Plan=[jobs[0], ["a", "M", 1, "=C2*2"]])))


@pytest.mark.parametrize(("unit", "hour"), [("seconds", 3600), ("minutes", 60)])
def test_later_tables_are_converted_to_the_problems_unit(saved, unit, hour):
    shop = read(saved(CLEAN), start="2026-03-02", time_unit=unit)
    again = read(shop, downtime=saved("machine,start (h),end (h)\nSaw,1,2\n", "down.csv"))
    assert (again.downtime[0].start, again.start, again.time_unit) == (hour, shop.start, unit)


def test_a_result_never_replaces_the_planners_own_file(saved, tmp_path):
    with pytest.raises(InputError, match="would replace this file"):
        petrishop.solve(saved(CLEAN, "schedule.csv"), "spt", out=tmp_path)
    assert (tmp_path / "schedule.csv").read_text() == CLEAN

"""Files that could be read as another problem than their author's. Each gives its right value, or a notice."""

import json
import re
import zipfile

import pandas as pd
import pytest
from checker import verify
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook
from support import ROOT
from support import petrishop as command

import petrishop
from petrishop import InputError, Result, read

CASES = ROOT / "tests" / "cases"
DATED = {"start": "2026-03-02T06:00", "time_unit": "minutes"}
LATE = {"objective": "tardiness"}
FAMILIES = "tables/initial-setup/ops.csv"


def notices(problem):
    return "\n".join(problem.origin.notices)


def routes(shop):
    return {job.name: [dict(each.machines) for each in job.operations] for job in shop.jobs}


@pytest.mark.parametrize(
    ("case", "options", "value", "notice"),
    [
        ("tables/same-op-name-dropped/ops.csv", {}, 210, "row 4: .*a further operation"),
        ("tables/machine-list-cell/ops.csv", {}, 20, "lists of alternative machines"),
        ("tables/op-labels-unsorted/ops.csv", {}, 10, "order of the numbers in their names"),
        ("tables/qty-is-copies/ops.csv", {}, 300, "'Qty' makes that many copies.*--quantity lot"),
        ("tables/qty-is-copies/ops.csv", {"quantity": "lot"}, 7.5, ""),
        ("tables/machine-typo/ops.csv", {}, 60, "nearly match.*'Lathe 1', 'Lathe1', 'Lathe 1.'"),
        (FAMILIES, {"setups": "tables/initial-setup/setups.csv"}, 17, "before a machine's first operation"),
        (FAMILIES, {"setups": "tables/initial-setup/wildcard.csv"}, 22, "any other family"),
        (FAMILIES, {"setups": "tables/initial-setup/blank.csv"}, 8, "before a machine's first operation"),
        (FAMILIES, {"setups": "tables/setup-matrix/setups.csv"}, 10, "'from' down its side"),
        ("tables/negative-due/ops.csv", LATE, 9, ""),
        ("tables/op-release/ops.csv", {}, 12, "row 3: the release is read as that of the operation"),
        ("tables/total-row-full/ops.csv", {"downtime": "tables/total-row-full/down.csv"}, 80, "row 3: .*a total"),
        ("tables/work-order-and-part/ops.csv", {}, 60, "'Work Order' is the job, and 'Part No' is not"),
        ("tables/work-centre-and-resource/ops.csv", {}, 60, "'Resource' is the machine"),
        ("tables/wide-workbook/shop.xlsx", {}, 6, "each column as a step"),
        ("tables/workbooks/merged-due.xlsx", {}, 3, "rows 2-3: a merged due"),
        ("tables/workbooks/hidden-row.xlsx", {}, 100, "row 3: hidden"),
        ("tables/workbooks/hidden-sheet.xlsx", {}, 1, r"'Operations old' \(hidden\)"),
        ("tables/workbooks/escaped-return.xlsx", {}, 2, ""),
        ("benchmarks/multi-instance/two.txt", {"instance": "one"}, 6, ""),
        ("benchmarks/multi-instance/two.txt", {"instance": 2}, 4, ""),
        ("benchmarks/flowshop-matrix/taillard.txt", {}, 12, "flow shop"),
        ("benchmarks/fjsp-setups/shop.fjs", {}, 12, "read as setups"),
        ("benchmarks/fjsp-json/shop.json", {}, 5, ""),
        ("benchmarks/numbered-rows/shop.txt", {}, 6, "read as that of the job"),
    ],
)
def test_each_case_gives_its_right_value(case, options, value, notice):
    shop = read(CASES / case, **{key: CASES / own if "/" in str(own) else own for key, own in options.items()})
    result = petrishop.solve(shop, cycles=12)
    verify(shop, result)
    assert result.objective == value and re.search(notice, "\n".join(result.notices))


@pytest.mark.parametrize("name", ["ops", "zero", "words"])
def test_the_rush_order_runs_first(name):
    result = petrishop.solve(read(CASES / f"tables/priority-inverted/{name}.csv", **LATE), cycles=9)
    assert [row["job"] for row in result.schedule] == ["rush", "stock"] and result.objective == 5
    assert '--column "weight=Priority"' in result.notices[0]


def test_the_option_turns_a_priority_into_a_weight():
    shop = read(CASES / "tables/priority-inverted/zero.csv", columns={"weight": "Priority"})
    assert [job.weight for job in shop.jobs] == [0, 9] and "row 2: a weight of 0" in notices(shop)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("tables/workbooks/never-calculated.xlsx", "row 3: the duration is a formula without a value.*calculate"),
        ("tables/workbooks/shared-formula.xlsx", "row 2: the due is a formula without a value"),
        ("benchmarks/multi-instance/two.txt", "holds 2 instances: one, two; choose one, like --instance one"),
        ("tables/initial-setup/setups.csv", "this is a table of setups; give it with --setups"),
    ],
)
def test_what_cannot_be_read_says_what_to_do(case, message):
    with pytest.raises(InputError, match=message):
        read(CASES / case)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("a,Turn,L1,6\na,Turn,L2,3", [{"L1": 6, "L2": 3}]),
        ("a,Turn,L1,6\na,Turn,L1,3", [{"L1": 6}, {"L1": 3}]),
        ("a,Op 10,L1,6\na,Op 9,S,1\na,Op 10,L2,3", [{"S": 1}, {"L1": 6, "L2": 3}]),
        ("a,20 Drill,D,6\na,10 Saw,S,1", [{"S": 1}, {"D": 6}]),
        ("a,1,Saw | Mill,6", [{"Saw": 6, "Mill": 6}]),
        ("a,1,M1|M2,5|7", [{"M1": 5, "M2": 7}]),
        ("a,II,D,6\na,I,S,1", [{"S": 1}, {"D": 6}]),
        ("a,1,M1/M2,6", [{"M1": 6, "M2": 6}]),
        ('a,1,"Press, 200 t",6\na,2,"Press, 400 t",1', [{"Press, 200 t": 6}, {"Press, 400 t": 1}]),
        ("a,1,M,1.5 h\na,2,M,20min\na,3,M,1h30\na,4,M,PT2H", [{"M": 90}, {"M": 20}, {"M": 90}, {"M": 120}]),
    ],
)
def test_rows_are_alternatives_only_where_that_is_plain(saved, rows, expected):
    assert routes(read(saved(f"job,operation,machine,duration\n{rows}\n"))) == {"a": expected}


def test_one_number_for_other_work_is_no_alternative(saved):
    shop = read(saved("job,seq,operation,machine,duration\na,10,Saw,S,1\na,10,Paint,P,2\n"))
    assert routes(shop) == {"a": [{"S": 1}, {"P": 2}]}
    shop = read(saved("Work Order,Part,Op,Machine,Duration\nW,bolt,10,S,1\nW,nut,10,P,2\n"))
    assert routes(shop) == {"W bolt": [{"S": 1}], "W nut": [{"P": 2}]}


def test_a_row_for_each_job_is_read_step_by_step(saved):
    shop = read(saved("Job,Machine 1,Time 1,Machine 2,Time 2,Due\na,S,1,P,2,9\nb,P,3,,,\n"))
    assert routes(shop) == {"a": [{"S": 1}, {"P": 2}], "b": [{"P": 3}]} and shop.jobs[0].due == 9


@pytest.mark.parametrize(
    ("content", "setups", "notice"),
    [
        ("job,machine,duration,due\na,M,1,n/a\n", None, "row 2: in 'due', 'n/a' is read as empty"),
        ("job,machine,duration,\na,M,1,rush\n", None, "row 2: column 4 has no header"),
        ("job,machine,duration\na,Lathe 1,1\nb,Lahte 1,1\n", None, "nearly match.*'Lathe 1', 'Lahte 1'"),
        ("job,machine,duration\na,M,1\nb,M,2\nTotal,All,3\n", None, "row 4: it looks like a total"),
        ("job,machine,duration,Weight (kg)\na,M,1,50\n", None, r"'Weight \(kg\)' is not used"),
        ("job,machine,duration,operator\na,1,5,1\nb,2,5,1\n", None, "'operator 1' is taken as one"),
        ("job,machine,duration\nWO-1,M,1\nWO 01,M,1\n", None, "job names nearly match"),
        ("job,machine,duration,family\na,M,1,red\nb,N,1,blue\n", "M,red,blue,3", "row 2: the setup can never apply"),
        ("job,machine,duration,family\na,M,1,white\nb,M,1,blue\n", "M,whtie,blue,3", "'white', 'whtie'"),
    ],
)
def test_what_is_dropped_or_doubtful_gives_a_notice(saved, content, setups, notice):
    setups = setups and saved(f"machine,from,to,duration\n{setups}\n", "setups.csv")
    assert re.search(notice, notices(read(saved(content), setups=setups)))


def test_a_clean_table_gives_none(saved):
    content = "job,machine,duration\nTotal,Mill A,1\nJ2,Mill B,1\nJ3,Mill 1,1\nJ4,Mill 11,1\nSum,Drill,5\n"
    shop = read(saved(content))
    assert notices(shop) == "" and len(shop.jobs) == 5


def test_notices_are_shown_saved_and_reported_and_optimal_is_qualified(saved, tmp_path):
    path = saved("Auftrag;Platz;Zeit (min);Scrap rate;Colour code\nA;M;5;0,1;\n")
    assert "--column job=HEADER" in command("solve", path, code=2).stderr
    columns = ["--column", "job=Auftrag", "--column", "Platz=machine", "--column", "duration=Zeit"]
    done = command("solve", path, *columns, "--method", "spt", "--out", tmp_path / "run")
    assert "makespan 5 (optimal, but without the column 'Scrap rate'" in done.stdout
    (notice,) = json.loads((tmp_path / "run" / "result.json").read_text())["notices"]
    assert notice in done.stderr and Result.load(tmp_path / "run").notices == [notice]
    report = (tmp_path / "run" / "report.html").read_text()
    assert report.index("these columns are not used") < report.index("<table>")
    with pytest.raises(InputError, match="--column due=Termin: no table"):
        read(path, columns={"job": "Auftrag", "machine": "Platz", "duration": "Zeit", "due": "Termin"})


def test_an_error_cell_is_refused(tmp_path):
    book = Workbook()
    for row in (["job", "machine", "duration"], ["a", "#SPILL!", 1]):
        book.active.append(row)
    book.save(tmp_path / "shop.xlsx")
    with pytest.raises(InputError, match="row 2: the machine is the error #SPILL!"):
        read(tmp_path / "shop.xlsx")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b"%PDF-1.7\n1 0 obj", "a PDF document"),
        ("a.xls", "<html><table><tr><td>job</td></tr></table></html>", "a web page"),
        ("a.txt", b"\x1f\x8b\x08\x00", "a compressed archive"),
        ("a.txt", "[[jobs]]\nname = 'a'\n", "a scenario file"),
        ("a.json", '{"objective_name": "makespan"}', "a result"),
        ("a.csv", "job,operation,machine,start,end\na,1,M,0,1\n", "a schedule"),
        ("a.toml", "[sweep]\nalpha = [0.1]", "a sweep file"),
        ("a.toml", 'format = "1"\n[warehouse]', "format must be a number"),
    ],
)
def test_a_file_of_another_kind_is_named(saved, name, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(content, name))


def test_an_archive_that_is_no_workbook_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "shop.ods", "w") as archive:
        archive.writestr("content.xml", "")
    with pytest.raises(InputError, match="OpenDocument"):
        read(tmp_path / "shop.ods")


def test_an_event_at_a_time_of_day_is_on_the_day_of_rescheduling():
    case = CASES / "events" / "event-time-of-day"
    earlier = petrishop.solve(read(case / "ops.csv", **DATED), "spt")
    result = petrishop.reschedule(earlier, case / "ev.csv", "2026-03-03 07:00")
    assert [row["operation"] for row in result.rescheduled["changes"]] == ["20", "30"]
    assert "read as on 2026-03-03" in result.notices[0]


def test_a_runs_date_order_holds_for_its_events_and_idle_events_are_named(saved, tmp_path):
    shop = read(saved("job,machine,duration\na,M,9000\n"), date_order="dmy", **DATED)
    petrishop.solve(shop, "spt", out=tmp_path / "run")
    rows = "down,,M,01/03/2026 08:00,01/03/2026 09:00\ndown,a,M,02/04/2026 06:00,03/04/2026 06:00\n"
    result = petrishop.reschedule(tmp_path / "run", saved(f"event,job,machine,start,end\n{rows}", "events.csv"), 5)
    assert result.source["problem"]["downtime"][1]["start"] == 31 * 1440
    assert "row 2: the downtime has no effect" in result.notices[0] and "row 3: " in result.notices[1]


LABELS = st.sampled_from(["1", "01", "2", "O1", "Turn", "turn", "Weld", "10 Saw"])
ROWS = st.tuples(st.sampled_from(["a", "A", "b", "Total", "# c"]), LABELS, st.sampled_from(["M", "N", "M|N", "P", ""]))


@settings(max_examples=300)
@given(rows=st.lists(ROWS, min_size=1, max_size=7), has_operations=st.booleans())
def test_every_row_is_in_the_problem_or_in_a_notice(rows, has_operations):
    """A row is known by its duration. It is an alternative without a notice only if it repeats a step's number."""
    frame = pd.DataFrame(rows, columns=["job", "operation", "machine"]).assign(duration=range(2, len(rows) + 2))
    try:
        shop = read(frame if has_operations else frame.drop(columns="operation"))
    except InputError as error:
        assert re.search(r"row \d+: |no operations", str(error))
        return
    told = set()
    for spans in re.findall(r"rows? ([\d, -]+):", notices(shop)):
        for first, _, last in (span.partition("-") for span in spans.split(", ")):
            told.update(range(int(first), int(last or first) + 1))
    steps = [sorted(set(each.machines.values())) for job in shop.jobs for each in job.operations]
    assert {number for step in steps for number in step} | told >= set(frame["duration"])
    for first, *alternatives in steps:
        numbers = [re.findall("[1-9]0?", rows[number - 2][1]) for number in (first, *alternatives)]
        assert told >= set(alternatives) or (numbers[0] and numbers.count(numbers[0]) == len(numbers))

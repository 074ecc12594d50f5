"""What a user types, reads and sees of buffers, vehicles and maximum waits."""

import io
import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import ROOT
from support import petrishop as command

import petrishop
from petrishop import Downtime, InputError, Job, Operation, Setup, Shop, WorkCentre
from petrishop.gantt import load
from petrishop.gantt.chart import GanttChart
from petrishop.gantt.marks import KINDS
from scenarios.registry import scenario_for
from scenarios.shop import orders

LINE = ROOT / "examples" / "line"
NAMED = "job,machine,duration\nA,saw,2\nA,mill,3\n"
NUMBERED = "job,machine,duration\nA,M10,2\nA,M2,3\n"
TIMES = [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
EVEN = [[0, 1, 2], [1, 0, 4], [2, 4, 0]]


def matrix_of(shop, places):
    return [[shop.travel[origin].get(target, 0) for target in places] for origin in places]


def travel_read(saved, travel, operations=NAMED, **options):
    return petrishop.read(saved(operations), vehicles=1, travel=saved(travel, "travel.csv"), **options)


@pytest.mark.parametrize(
    "travel",
    [
        "from,to,duration\nLU,saw,1\nLU,mill,2\nsaw,LU,3\nsaw,mill,4\nmill,LU,5\nmill,saw,6\n",
        ",LU,saw,mill\nLU,0,1,2\nsaw,3,0,4\nmill,5,6,0\n",
        "from/to;mill;LU;saw\nsaw;4;3;-\nLU;2;-;1\nmill;-;5;6\n",
        "LU,saw,mill\n0,1,2\n3,0,4\n5,6,0\n",
        "LU,0,1,2\nsaw,3,0,4\nmill,5,6,0\n",
        "     LU saw mill\nLU   0  1   2\nsaw  3  0   4\nmill 5  6   0\n",
    ],
)
def test_travel_times_with_names_need_no_notice(saved, travel):
    shop = travel_read(saved, travel)
    assert (shop.station, matrix_of(shop, ["LU", "saw", "mill"]), shop.origin.notices) == ("LU", TIMES, [])


@pytest.mark.parametrize(
    "travel",
    [
        "0 1 2\n3 0 4\n5 6 0\n",
        "# layout 1, by rows\n0  1  2\n3  0  4\n5  6  0\n",
        "0,0;1,0;2,0\n3,0;0,0;4,0\n5,0;6,0;0,0\n",
        "-,1,2\n3,-,4\n5,6,-\n",
        ",1,2\n3,,4\n5,6,\n",
        ",0,1,2\n,3,0,4\n,5,6,0\n",
    ],
)
def test_a_bare_matrix_has_the_station_and_then_the_machines_by_number(saved, travel):
    shop = travel_read(saved, travel, NUMBERED)
    assert (matrix_of(shop, ["station", "M2", "M10"]), shop.origin.notices) == (TIMES, [])


@pytest.mark.parametrize(
    ("travel", "operations", "places", "times", "notice"),
    [
        ("0 1 2\n3 0 4\n5 6 0\n", NAMED, "station saw mill", TIMES, "the station, and then 'saw', 'mill'"),
        ("0 1 9 2\n3 0 9 4\n9 9 0 9\n5 6 9 0\n", "job,machine,duration\nA,3,1\nA,1,1\n", "station 1 3", TIMES, "'2'"),
        ("Travel times\n0 1 2\n1 0 4\n2 4 0\n", NUMBERED, "station M2 M10", EVEN, "row 1: left out"),
        ("3\n0 1 2\n1 0 4\n2 4 0\n", NUMBERED, "station M2 M10", EVEN, "row 1: left out"),
        ("0\n1 0\n2 4 0\n", NUMBERED, "station M2 M10", EVEN, "rows 2-3: a trip is given in one direction"),
        ("to/from,LU,saw,mill\nLU,0,3,5\nsaw,1,0,6\nmill,2,4,0\n", NAMED, "LU saw mill", TIMES, "'to' down its side"),
        (",LU,saw,mill\nLU,0,1,2\nsaw,3,7,4\nmill,5,6,0\n", NAMED, "LU saw mill", TIMES, "row 3: a job that stays"),
        ("from,to,time (s)\nLU,saw,1\nLU,mill,2\nsaw,mill,4\n", NAMED, "LU saw mill", EVEN, "other tables are too"),
        ("from,to,time\nyard,saw,9\ndock,saw,1\ndock,mill,2\nsaw,mill,4\n", NAMED, "dock saw mill", EVEN, "to 'yard'"),
    ],
)
def test_what_the_travel_reader_guesses_it_says(saved, travel, operations, places, times, notice):
    shop = travel_read(saved, travel, operations)
    assert [shop.station, matrix_of(shop, places.split())] == [places.split()[0], times]
    assert notice in " ".join(shop.origin.notices)


@pytest.mark.parametrize(
    ("travel", "message"),
    [
        ("0 1 2\n1 0\n2 4 0\n", "row 2: a matrix of 3 rows needs 3 times in each"),
        ("0 1 2\n1 0 4\n2 0\n", "row 3: a matrix of 3 rows needs 3 times in each"),
        ("0 far 2\n1 0 4\n2 4 0\n", "row 1: 'far' is not a time"),
        ("0 1\n1 0\n", "the matrix has 2 rows, not one for the station and 2 for the machines"),
        ("0 1 2\n1 0 -4\n2 4 0\n", "row 2: the duration is negative"),
        ("from,to,duration\nLU,saw,1\nLU,mil,2\nsaw,mil,4\n", "no travel time to or from 'mill'; is 'mil' meant"),
        ("from,to,duration\nLU,saw,1\nLU,mill,2\n", "no travel time from 'saw' to 'mill'"),
        ("from,to,duration\nsaw,mill,1\n", "one must be the station"),
        ("from,to,duration\nLU,saw,1\nLU,saw,2\n", "row 3: row 2 gives another duration"),
        ("from,to\nLU,saw\n", "there is no column 'duration'"),
    ],
)
def test_bad_travel_times_get_one_clear_message(saved, travel, message):
    with pytest.raises(InputError, match=rf"travel\.csv: .*{message}"):
        travel_read(saved, travel)


def test_travel_times_come_from_python_too(saved):
    places = ["LU", "saw", "mill"]
    named = pd.DataFrame(TIMES, places, places).iloc[::-1]
    plain = petrishop.read(saved(NAMED))
    for travel in (TIMES, np.array(TIMES), pd.DataFrame(TIMES), named, named.to_dict("index")):
        given = dict(vehicles=1, travel=travel, station="LU")
        assert matrix_of(petrishop.read(plain, **given), places) == matrix_of(replace(plain, **given), places) == TIMES


def test_a_folder_a_workbook_and_a_scenario_file_give_the_same_shop(tmp_path):
    line, folder = petrishop.read(LINE / "line.toml"), shutil.copytree(LINE, tmp_path / "line")
    (folder / "buffers.csv").write_text("machine,capacity\noven,0\n")
    with pd.ExcelWriter(tmp_path / "line.xlsx") as book:
        for path in folder.glob("*.csv"):
            pd.read_csv(path, header=None).to_excel(book, sheet_name=path.stem, header=False, index=False)
    for source in (folder, tmp_path / "line.xlsx"):
        assert petrishop.read(source, buffers=1, vehicles=2, time_unit="minutes") == line
    assert line.origin.notices == [] and petrishop.read(folder).origin.ignored == ["the sheet 'travel'"]
    changed = petrishop.read(LINE / "line.toml", buffers=3, vehicles=1, max_wait="1h30")
    assert (changed.buffers, changed.centres[0].buffer, changed.vehicles, changed.max_wait) == (3, 0, 1, 90)


def test_columns_give_buffers_and_maximum_waits(saved):
    header = "job,op,machine,duration (min),Buffer size,Max wait (h),no wait\n"
    shop = petrishop.read(saved(header + "A,30,oven,1,unlimited,,\nA,10,saw,2,2,0.5,\nA,20,mill,3,0,,yes\n"))
    assert {each.name: each.buffer for each in shop.centres} == {"saw": 2, "mill": 0, "oven": "unlimited"}
    assert [each.max_wait for each in shop.jobs[0].operations] == [30, 0, None]
    assert "no effect" not in " ".join(shop.origin.notices)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("job,machine,duration,buffer\nA,saw,1,1\nB,saw,1,2\n", {}, "row 3: machine 'saw' has two different buffer"),
        ("job,machine,duration,buffer\nA,saw,1,1.5\n", {}, "row 2: the buffer must be a whole number"),
        ("job,machine,duration,max_wait,no_wait\nA,saw,1,5,yes\nA,mill,1,,\n", {}, "row 2: it allows no wait, and"),
        (NAMED, {"vehicles": 2}, "give --travel"),
        (NAMED, {"travel": TIMES}, "give --vehicles"),
        (NAMED, {"station": "LU"}, "a station needs vehicles"),
        (NAMED, {"max_wait": "soon"}, "--max-wait 'soon' is not a number"),
    ],
)
def test_bad_columns_and_options_are_refused(saved, table, options, message):
    with pytest.raises(InputError, match=message):
        petrishop.read(saved(table), **options)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    shop, out = petrishop.read(LINE / "line.toml", start="2026-03-02T06:00"), tmp_path_factory.mktemp("run")
    return shop, petrishop.solve(shop, "mwkr", out=out), out


def test_trips_are_saved_with_a_list_for_each_vehicle(run):
    _, result, out = run
    assert len(result.trips) == len(result.rows) and petrishop.Result.load(out) == result
    assert pd.read_csv(out / "trips.csv").to_dict("records") == result.trips
    sheets = pd.read_excel(out / "schedule.xlsx", sheet_name=None)
    assert len(sheets["vehicle 1"]) + len(sheets["vehicle 2"]) == len(sheets["trips"]) == len(result.trips)
    assert list(sheets["vehicle 1"])[:6] == ["vehicle", "start_date", "end_date", "from", "to", "job"]
    left = pd.Timestamp("2026-03-02T06:00") + pd.to_timedelta(sheets["schedule"]["leaves"], "min")
    assert list(left) == list(sheets["schedule"]["leaves_date"]) and "leaves_date" in sheets["saw"]


def test_check_finds_the_trips_wherever_they_are(run, tmp_path, caplog):
    shop, result, out = run
    for schedule in (result, out, out / "result.json", out / "schedule.xlsx"):
        assert petrishop.check(shop, schedule) == [] == caplog.messages
    assert petrishop.check(shop, out / "schedule.csv") == [] and "trips are read from" in caplog.text
    pd.DataFrame(result.rows)[["job", "operation", "machine", "start", "end"]].to_csv(tmp_path / "s.csv", index=False)
    assert any("missing trip" in each for each in petrishop.check(shop, tmp_path / "s.csv"))
    assert "give them with --trips" in caplog.text
    least = pd.DataFrame(result.trips)[["job", "vehicle", "from", "to", "start", "end"]]
    for trips in (least, least.to_dict("records"), result, out, out / "trips.csv", out / "schedule.xlsx"):
        assert petrishop.check(shop, tmp_path / "s.csv", trips=trips) == []
    least.assign(vehicle="vehicle 1").to_csv(tmp_path / "one.csv", index=False)
    assert "vehicle 1 cannot be at" in command("check", out, out, "--trips", tmp_path / "one.csv", code=1).stdout


def test_bad_trips_get_one_clear_message(run, saved, caplog):
    shop, result, _ = run
    for trips, message in [
        ([{"job": "bush", "vehicle": 1}], "the trips: trip 1: the key 'from' is missing"),
        ([result.trips[0] | {"end": "soon"}], "trip 1: end must be a number"),
        ([result.trips[0] | {"to": None}], "trip 1: the 'to' must be some text"),
        (saved("job,from,to,start,end\nbush,store,saw,0,1\n", "a.csv"), r"a\.csv: row 1: there is no column 'vehicle'"),
        (saved("job,vehicle,from,to,start,end\nbush,1,store,,0,1\n", "b.csv"), r"b\.csv: row 2: the to is empty"),
        (saved(json.dumps({"schedule": []}), "c.json"), r"c\.json: the key 'trips' is missing"),
    ]:
        with pytest.raises(InputError, match=message):
            petrishop.check(shop, result, trips)
    with pytest.raises(InputError, match="no vehicles"):
        petrishop.check(LINE / "operations.csv", result, result.trips)
    petrishop.check(LINE / "operations.csv", result)
    assert "its trips are not checked" in caplog.text


# B blocks the saw from 5 to 12, since A has the mill; the saw then changes over for C, which waits before it.
CELL = Shop(
    [
        Job("A", [Operation({"mill": 10})], due=0),
        Job("B", [Operation({"saw": 1}, family="b"), Operation({"mill": 1})], due=0),
        Job("C", [Operation({"saw": 1}, family="c")], due=0),
    ],
    setups=[Setup("saw", "b", "c", 2)],
    downtime=[Downtime("vehicle 1", 10, 11)],
    centres=[WorkCentre("mill", buffer=0), WorkCentre("saw", buffer=2)],
    vehicles=1,
    travel={"LU": {"saw": 1, "mill": 2}, "saw": {"LU": 2, "mill": 1}, "mill": {"LU": 1, "saw": 1}},
)


def rows_in(table):
    return pd.read_csv(io.StringIO(table)).to_dict("records")


ROWS = rows_in("""job,copy,operation,machine,start,end,leaves
A,0,0,mill,2,12,12
B,0,0,saw,4,5,12
B,0,1,mill,13,14,14
C,0,0,saw,14,15,15""")
TRIPS = rows_in("""job,copy,operation,vehicle,from,to,start,end
A,0,0,vehicle 1,LU,mill,0,2
B,0,0,vehicle 1,LU,saw,3,4
C,0,0,vehicle 1,LU,saw,6,7
B,0,1,vehicle 1,saw,mill,12,13""")


def test_the_chart_has_blocked_time_trips_and_setups_where_they_fall():
    assert petrishop.check(CELL, ROWS, TRIPS) == []
    plan = GanttChart(scenario_for(CELL).layout, ROWS + TRIPS)
    marks = {kind.name: [(plan.lanes[m.lane].name, m.start, m.end) for m in kind.marks(plan)] for kind in KINDS}
    assert (marks["blocked"], marks["setup"]) == ([("saw", 5, 12)], [("saw", 12, 14)])
    assert marks["trip"] == [("vehicle 1", trip["start"], trip["end"]) for trip in TRIPS]
    assert marks["empty trip"] == [("vehicle 1", 2, 3), ("vehicle 1", 4, 6)]
    assert marks["downtime"] == [("vehicle 1", 10, 11)]
    assert load.blocked(plan) == {"mill": 0, "saw": 7 / 15}
    assert load.of_vehicles(plan) == ({"vehicle 1": 5 / 14}, {"vehicle 1": 3 / 14})


def test_an_order_waits_for_a_vehicle_or_a_blocked_machine():
    def waits(shop, rows, trips):
        layout = scenario_for(shop).layout
        described = orders.describe(layout, GanttChart(layout, rows).entries, trips)
        return [(order["waited_for"], order["waited"]) for order in described]

    assert waits(CELL, ROWS, TRIPS) == [("", 0), ("machine mill", 7), ("a vehicle", 6)]
    rows = [ROWS[0], ROWS[1] | {"leaves": 13}, ROWS[2], ROWS[3] | {"start": 15, "end": 16, "leaves": 16}]
    by_hand = replace(CELL, vehicles=None, travel={}, station=None, downtime=[])
    assert petrishop.check(by_hand, rows) == [] and waits(by_hand, rows, [])[2] == ("blocked machine saw", 8)

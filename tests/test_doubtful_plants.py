"""Tables and events in which one cell could be taken for another thing than it means."""

from datetime import date, datetime

import pandas as pd
import pytest
from checker import verify
from openpyxl import Workbook

import petrishop
from petrishop import read

DATED = {"start": "2026-03-02T06:00", "time_unit": "minutes"}
TWO_STEPS = "job,operation,machine,duration\nA,10,Mill,10\nA,20,Saw,10\n"


def frame(*rows):
    return pd.DataFrame(list(rows))


def planned(shop):
    result = petrishop.solve(shop, "fifo")
    verify(shop, result)
    return result


@pytest.mark.parametrize(
    ("content", "makespan"),
    [
        ("Job,Machine,Duration,Predecessor\nA,saw,3,0\nA,mill,4,0\nA,drill,5,0\n", 12),
        ("Job,Machine,Duration,Release,Predecessor\nposter,red,6,10,black\nposter,black,2,0,\n", 16),
        ("Job,Order,Operation,Machine,Duration\nA,1,Turn,lathe,60\nA,2,Mill,mill,90\nA,3,Turn,lathe,60\n", 210),
    ],
)
def test_a_job_keeps_its_order(saved, content, makespan):
    assert planned(read(saved(content))).objective == makespan


def test_holidays_leave_the_shifts_in_force(saved):
    path, week = (
        saved("job,machine,duration\na,mill,600\nb,mill,600\n"),
        {"day": "Mon-Fri", "from": "6:00", "to": "14:00"},
    )
    shifts = frame({"calendar": "Standard", **week})
    common = read(path, shifts=shifts, holidays=frame({"date": "2026-03-03"}), **DATED)
    assert planned(common).schedule[0]["end_date"] == "2026-03-04T08:00:00"
    centres, own = frame({"work centre": "mill", "machines": 2, "calendar": "Standard"}), "mill 1"
    shop = read(
        path, work_centres=centres, shifts=shifts, holidays=frame({"machine": own, "date": "2026-03-03"}), **DATED
    )
    assert sorted(row["end_date"] for row in planned(shop).schedule) == ["2026-03-03T08:00:00", "2026-03-04T08:00:00"]


def test_a_skill_may_have_its_centres_name(saved):
    path = saved("job,machine,duration,skill\na,Welding,5,Welding\nb,Bench,5,Welding\n")
    assert planned(read(path, operators=frame({"skill": "Welding", "count": 2}))).objective == 5


def test_a_plain_date_beside_dates_with_times_ends_its_day(tmp_path):
    book = Workbook()
    dues = [["a", "M", 1, date(2026, 3, 2)], ["b", "M", 1, datetime(2026, 3, 2, 12)]]
    for row in [["job", "machine", "duration", "due"], *dues]:
        book.active.append(row)
    book.save(tmp_path / "shop.xlsx")
    assert [job.due for job in read(tmp_path / "shop.xlsx", **DATED).jobs] == [1080, 360]


def test_added_work_gets_the_common_setups_and_may_bring_the_first_operator(saved):
    setups = frame({"from": "red", "to": "blue", "duration": 30})
    shop = read(saved("job,machine,duration,family\na,M,1,red\nb,M,1,blue\nc,N,5,red\n"), setups=setups)
    rush = frame({"job": "rush", "machine": "N", "duration": 1, "family": "blue", "operator": "Ann"})
    last = petrishop.reschedule(planned(shop), rush, 1).schedule[-1]
    assert (last["job"], last["start"], last["operators"]) == ("rush", 35, "Ann")


def test_events_keep_their_own_headers_and_count_in_order(saved):
    shop = read(saved("job,machine,duration,Start\na,Mill,1,x\n"), columns={"ignore": "Start"})
    events = saved("event,machine,start,end\ndown,Mill,8,\nup,Mill,10,\ndown,Mill,14,\nup,Mill,16,\n", "events.csv")
    stops = petrishop.reschedule(planned(shop), events, 2).source["problem"]["downtime"]
    assert [(each["start"], each["end"]) for each in stops] == [(8, 10), (14, 16)]


def test_actuals_find_their_operation_by_its_machine_and_none_vanishes_later(saved):
    actual = frame({"job": "A", "machine": "Saw", "start": 10, "end": 30})
    first = petrishop.reschedule(planned(read(saved(TWO_STEPS))), actual, 15)
    assert first.objective == 30
    second = petrishop.reschedule(first, frame({"event": "not started", "job": "A", "operation": 10}), 16)
    assert [row["operation"] for row in second.schedule] == ["10", "20"]

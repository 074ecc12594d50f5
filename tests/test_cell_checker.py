"""Schedules that are made by hand: each rule of the tests' checker can fail, and `check` names the same fault."""

from dataclasses import replace

import pytest
from shop_checker import shop_cost

from petrishop import Downtime, Job, Operation, Setup, Shop, WorkCentre
from scenarios.registry import scenario_for

STUCK = "cannot move one at a time"


def job(name, route, **fields):
    """A route such as "A2 B3" gives each machine with its duration."""
    return Job(name, [Operation({step[0]: int(step[1:])}, family=name) for step in route.split()], **fields)


def row(task, machine, start, end, leaves=None):
    """A task such as "a0" is a job and its operation."""
    named = {"job": task[0], "copy": 0, "operation": int(task[1])}
    return named | {"machine": machine, "start": start, "end": end, "leaves": end if leaves is None else leaves}


def trip(task, origin, target, start, end, vehicle=1):
    named = {"job": task[0], "copy": 0, "operation": int(task[1]), "vehicle": f"vehicle {vehicle}"}
    return named | {"from": origin, "to": target, "start": start, "end": end}


def changed(rows, index, **fields):
    return [each | fields if turn == index else each for turn, each in enumerate(rows)]


def without_leaves(rows):
    return [{column: value for column, value in row.items() if column != "leaves"} for row in rows]


CROSSING = Shop([job("a", "A2 B2"), job("b", "B2 A2")], buffers=0)
SWAP = [row("a0", "A", 0, 2), row("b0", "B", 0, 2), row("a1", "B", 2, 4), row("b1", "A", 2, 4)]
RING = Shop([job("a", "A2 B2"), job("b", "B2 C2"), job("c", "C2 A2")], buffers=0)
ROTATION = [*SWAP[:3], row("b1", "C", 2, 4), row("c0", "C", 0, 2), row("c1", "A", 2, 4)]
LINE = Shop([job("a", "A1 B5"), job("b", "A1 B1"), job("c", "A1 B1")], buffers=2)
QUEUED = [row("a0", "A", 0, 1), row("b0", "A", 1, 2), row("c0", "A", 2, 3)]
QUEUED += [row("a1", "B", 1, 6), row("b1", "B", 6, 7), row("c1", "B", 7, 8)]
BLOCKED = changed(QUEUED, 2, leaves=6)
PASSING = [*QUEUED[:2], row("c0", "A", 2, 3, 6), QUEUED[3], row("c1", "B", 6, 7), row("b1", "B", 7, 8)]
CHANGING = Shop([job("a", "A1 B1"), job("b", "A1")], buffers=0, setups=[Setup("A", "a", "b", 2)])
CHANGED = [row("a0", "A", 0, 1, 3), row("a1", "B", 3, 4), row("b0", "A", 5, 6)]
TRAVEL = {"S": {"A": 1, "B": 2}, "A": {"S": 3, "B": 4}, "B": {"S": 2, "A": 4}}
CARRYING = Shop([job("a", "A2 B2"), job("b", "A1")], vehicles=2, travel=TRAVEL)
CARRIED = [trip("a0", "S", "A", 0, 1), trip("b0", "S", "A", 4, 5), trip("a1", "A", "B", 5, 9)]
CARRIED += [row("a0", "A", 1, 3), row("b0", "A", 5, 6), row("a1", "B", 9, 11)]
HELD = changed(CARRIED, 3, leaves=5)

TWINS = replace(CROSSING, centres=[WorkCentre("A", 2)])
PASSED = changed(changed(SWAP, 0, machine="A 1"), 3, machine="A 2")
BUSY = Shop([*CROSSING.jobs, job("c", "A4")], buffers=0, centres=[WorkCentre("A", 2, buffer=1)])
BESIDE = [*changed(PASSED, 3, machine="A 1"), row("c0", "A 2", 0, 4)]
RETURNING = Shop([job("a", "A1 A1"), job("b", "A1")], buffers=1, vehicles=1, travel={"S": {"A": 1}, "A": {"S": 1}})
RETURNED = [trip("a0", "S", "A", 0, 1), trip("b0", "S", "A", 2, 3)]
RETURNED += [row("a0", "A", 1, 2), row("b0", "A", 3, 4), row("a1", "A", 4, 5)]

# As a starts on B, it makes room for b's work on A, which takes no time.
CREWED = Shop([job("a", "A1 B1"), job("b", "C1 A0")], buffers=0, operators=2)
IN_TURN = [row("a0", "A", 0, 1), row("b0", "C", 0, 1), row("a1", "B", 1, 2), row("b1", "A", 1, 1)]
IN_TURN = [each | {"operators": "operator 1" if each["job"] == "a" else "operator 2"} for each in IN_TURN]

RIGHT = {
    "each job has its operator": (CREWED, IN_TURN, 2),
    "a second machine resolves a swap": (TWINS, PASSED, 4),
    "a job goes through the buffer, since the second machine is busy": (BUSY, BESIDE, 4),
    "a job steps aside for a trip to its machine": (RETURNING, RETURNED, 5),
    "a buffer resolves a swap": (replace(CROSSING, centres=[WorkCentre("A", buffer=1)]), SWAP, 4),
    "a buffer resolves a rotation": (replace(RING, centres=[WorkCentre("C", buffer=1)]), ROTATION, 4),
    "a chain of moves takes no time": (replace(RING, jobs=[*RING.jobs[:2], job("c", "C2")]), ROTATION[:-1], 4),
    "two jobs wait in two places": (LINE, QUEUED, 8),
    "a job blocks until a place is free": (replace(LINE, buffers=1), BLOCKED, 8),
    "a job passes a full buffer": (replace(LINE, buffers=1), PASSING, 8),
    "a setup follows the blocked time": (CHANGING, CHANGED, 6),
    "a wait is as long as it may be": (replace(LINE, max_wait=4), QUEUED, 8),
    "a vehicle goes back empty": (CARRYING, CARRIED, 11),
    "a trip is no wait": (replace(CARRYING, max_wait=2), CARRIED, 11),
    "a job blocks until it is fetched": (replace(CARRYING, buffers=1), HELD, 11),
    "another vehicle is down": (replace(CARRYING, downtime=[Downtime("vehicle 2", 0, None)]), CARRIED, 11),
}
# With the checker's words for the fault, and with those of `check`.
WRONG = {
    "two jobs swap": (CROSSING, SWAP, STUCK, "cannot swap"),
    "two jobs swap beside a free machine": (TWINS, changed(PASSED, 3, machine="A 1"), STUCK, "cannot swap"),
    "an operator is needed after being taken": (CREWED, changed(IN_TURN, 3, operators="operator 1"), STUCK, "no room"),
    "three jobs rotate": (RING, ROTATION, STUCK, "cannot swap"),
    "a buffer overflows": (replace(LINE, buffers=1), QUEUED, STUCK, "full buffer"),
    "a centre's own buffer overflows": (
        replace(LINE, centres=[WorkCentre("B", buffer=1)]),
        QUEUED,
        STUCK,
        "full buffer",
    ),
    "a blocked machine works": (LINE, changed(QUEUED, 1, leaves=6), STUCK, "blocked machine A"),
    "a job leaves before its end": (LINE, changed(QUEUED, 2, leaves=2.5), "too soon or too late", "wrong departure"),
    "a job leaves after its next start": (
        LINE,
        changed(QUEUED, 2, leaves=8),
        "too soon or too late",
        "wrong departure",
    ),
    "a finished job stays": (LINE, changed(QUEUED, 5, leaves=9), "free to go", "wrong departure"),
    "a blocked machine changes over": (
        CHANGING,
        [*CHANGED[:2], row("b0", "A", 4, 5)],
        "changes over",
        "no room for the setup",
    ),
    "a job waits too long": (replace(LINE, max_wait=3), QUEUED, "waits too long", "too long a wait"),
    "a job waits too long for a vehicle": (replace(CARRYING, max_wait=1), CARRIED, "waits too long", "too long a wait"),
    "a trip is missing": (CARRYING, CARRIED[1:], "missing or needless", "missing trip"),
    "a trip is needless": (CARRYING, [*CARRIED, trip("b1", "A", "S", 20, 23)], "missing or needless", "unknown trip"),
    "a trip is made twice": (CARRYING, [*CARRIED, trip("a0", "S", "A", 0, 1, vehicle=2)], "twice", "two trips"),
    "a vehicle is unknown": (CARRYING, changed(CARRIED, 0, vehicle="vehicle 3"), "no such vehicle", "unknown vehicle"),
    "a trip goes elsewhere": (CARRYING, changed(CARRIED, 0, to="B"), "wrong ends", "wrong trip"),
    "a trip is too quick": (CARRYING, changed(CARRIED, 2, end=8), "wrong length", "wrong duration"),
    "a job is fetched in mid-work": (
        CARRYING,
        changed(CARRIED, 2, vehicle="vehicle 2", start=2, end=6),
        "is ready",
        "too early",
    ),
    "a job is fetched before its release": (
        replace(CARRYING, jobs=[job("a", "A2 B2"), job("b", "A1", release=5)]),
        CARRIED,
        "is ready",
        "too early",
    ),
    "work starts before its job is there": (
        CARRYING,
        changed(CARRIED, 2, start=6, end=10),
        "is there",
        "before its job arrives",
    ),
    "an empty trip takes no time": (CARRYING, changed(CARRIED, 1, start=3, end=4), STUCK, "cannot be at S before 4"),
    "a vehicle carries two jobs": (CARRYING, changed(CARRIED, 1, start=0, end=1), STUCK, "cannot be at S before 4"),
    "a vehicle drives while it is down": (
        replace(CARRYING, downtime=[Downtime("vehicle 1", 6, 7)]),
        CARRIED,
        "down",
        "downtime of vehicle 1",
    ),
    "a vehicle is down for good": (
        replace(CARRYING, downtime=[Downtime("vehicle 1", 0, None)]),
        CARRIED,
        "down",
        "downtime of vehicle 1",
    ),
    "a vehicle drives empty while it is down": (
        replace(CARRYING, downtime=[Downtime("vehicle 1", 2, 3)]),
        CARRIED,
        STUCK,
        "cannot be at S before 5",
    ),
    "a job leaves before it is fetched": (replace(CARRYING, buffers=1), CARRIED, "no vehicle", "wrong departure"),
    "a trip has no place to go to": (replace(CARRYING, buffers=0), HELD, STUCK, "is sent there"),
}


@pytest.mark.parametrize("case", RIGHT)
def test_a_right_schedule_passes(case):
    shop, rows, makespan = RIGHT[case]
    for given in (rows, without_leaves(rows), rows[::-1]):
        assert shop_cost(shop, given) == makespan
        assert scenario_for(shop).violations(given) == []


@pytest.mark.parametrize("case", WRONG)
def test_a_wrong_schedule_fails_for_its_own_fault(case):
    shop, rows, words, message = WRONG[case]
    with pytest.raises(AssertionError, match=words):
        shop_cost(shop, rows)
    assert any(message in line for line in scenario_for(shop).violations(rows))


def test_a_row_may_name_a_centre_in_place_of_its_machine():
    rows = [*SWAP, row("c0", "A", 0, 4)]
    assert scenario_for(BUSY).violations(rows) == []
    assert "cannot swap" in scenario_for(replace(BUSY, centres=TWINS.centres)).violations(rows)[0]

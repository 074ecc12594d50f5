"""What a firing sequence of a shop costs. The stepper's episodes and the general search are both priced here."""

from typing import NamedTuple

import numpy as np

from ctpn.jit import Array, inlined, kernel, record
from ctpn.unfolding import NONE, Arrays
from scenarios.shop import objective as terms
from scenarios.shop.features.setups import Setups
from scenarios.shop.layout import Layout
from scenarios.shop.objective import Objective, digit
from scenarios.shop.parts import PROCESS, StepKey

NO_TIME = 2**61  # in place of a due date or deadline
CHARGE = record(wait="i8", setup_time="i8", planned="i8", order="i4", resource="i4", family="i4", is_operation="?")
_ACCOUNT = record(release="i8", due="i8", deadline="i8", weight="i8", past_end="i8", counts="?")
_RANK = record(size="i8", bound="i8")
_digit = inlined(digit)


class Tariff(NamedTuple):
    charges: Array  # by binding
    accounts: Array  # by order
    first_family: Array  # by resource
    past_setups: int
    by_firing: bool  # whether setups or moves count
    weights: Array  # by rank and term
    ranks: Array
    ends: Array  # scratch, by order
    families: Array  # scratch, by resource
    terms: Array  # scratch

    @classmethod
    def of(cls, layout: Layout, objective: Objective, planned: dict[StepKey, int]) -> "Tariff":
        """`planned` has the start of each step in the plan before."""
        setups, charges = layout.feature(Setups), np.zeros(len(layout.acts), CHARGE)
        operations = []
        for place, way, *_ in (act for act in layout.acts if act.kind == PROCESS):
            step, order = layout.step(place), layout.workpieces[place.workpiece].order
            family = setups.family(way.resource, step) if setups else 0
            operations.append((step.wait, way.setup_time, planned.get(place, NONE), order, way.resource, family, True))
        charges[: len(operations)] = operations
        accounts = [
            (each.release, _or_never(each.due), _or_never(each.deadline), each.weight, each.past_end, each.counts)
            for each in layout.orders
        ]
        resources = len(layout.resources)
        return cls(
            charges,
            np.array(accounts, _ACCOUNT),
            np.array(setups.last_family if setups else [0] * resources, np.int64),
            past_setups(layout),
            objective.counts("setups") or objective.counts("moves"),
            np.array([rank.weights for rank in objective.ranks], np.int64),
            np.array([(rank.size, rank.bound) for rank in objective.ranks], _RANK),
            np.zeros(len(accounts), np.int64),
            np.zeros(resources, np.int64),
            np.zeros(len(terms.TERMS), np.int64),
        )


def past_setups(layout: Layout) -> int:
    setups = layout.feature(Setups)
    lots = sum(entry.way.setup_time for entry in layout.past_entries.values() if entry.ways)
    return lots + (setups.past_setups if setups else 0)


def _or_never(time: int | None) -> int:
    return NO_TIME if time is None else time


@inlined
def _charge_firings(net: Arrays, tariff: Tariff, fired: Array, starts: Array) -> None:
    for resource in range(len(tariff.families)):
        tariff.families[resource] = tariff.first_family[resource]
    setups, moves = tariff.past_setups, 0
    for at in range(len(fired)):
        charge = tariff.charges[fired[at]]
        if not charge["is_operation"]:
            continue
        lags = net.bindings[fired[at]]["lags"]
        setups += charge["setup_time"] + (0 if lags == NONE else net.tables[lags + tariff.families[charge["resource"]]])
        tariff.families[charge["resource"]] = charge["family"]
        moves += 0 if charge["planned"] == NONE else abs(starts[at] - charge["planned"])
    tariff.terms[terms.SETUPS], tariff.terms[terms.MOVES] = setups, moves


@inlined
def measure(net: Arrays, tariff: Tariff, fired: Array, starts: Array, ends: Array) -> None:
    """Fills in the tariff's `terms`, and the `ends` of its orders."""
    for order in range(len(tariff.accounts)):
        tariff.ends[order] = tariff.accounts[order]["past_end"]
    for at in range(len(fired)):
        charge = tariff.charges[fired[at]]
        if charge["is_operation"]:
            tariff.ends[charge["order"]] = max(tariff.ends[charge["order"]], ends[at] + charge["wait"])
    makespan = tardiness = flowtime = late = earliness = missed = overrun = 0
    for order in range(len(tariff.accounts)):
        account, end = tariff.accounts[order], tariff.ends[order]
        makespan = max(makespan, end)
        if account["counts"]:
            flowtime += end - account["release"]
            tardiness += account["weight"] * max(0, end - account["due"])
            late += end > account["due"]
            earliness += account["weight"] * max(0, account["due"] - end) if account["due"] != NO_TIME else 0
            missed += end > account["deadline"]
            overrun += max(0, end - account["deadline"])
    found = tariff.terms
    found[terms.MAKESPAN], found[terms.TARDINESS], found[terms.FLOWTIME] = makespan, tardiness, flowtime
    found[terms.LATE], found[terms.EARLINESS], found[terms.MISSED], found[terms.OVERRUN] = (
        late,
        earliness,
        missed,
        overrun,
    )
    if tariff.by_firing:
        _charge_firings(net, tariff, fired, starts)


@inlined
def cost_of(tariff: Tariff) -> int:
    """Of the terms that were last measured."""
    cost = 0
    for turn in range(len(tariff.ranks)):
        rank, value = tariff.ranks[turn], 0
        for term in range(len(tariff.terms)):
            value += tariff.weights[turn, term] * tariff.terms[term]
        cost = value if len(tariff.ranks) == 1 else cost * rank["size"] + _digit(value, rank["size"], rank["bound"])
    return cost


@kernel
def price(net: Arrays, tariff: Tariff, lengths: Array, fired: Array, starts: Array, ends: Array, costs: Array) -> None:
    """Fills in a cost for each episode."""
    for episode in range(len(lengths)):
        measure(net, tariff, fired[episode, : lengths[episode]], starts[episode], ends[episode])
        costs[episode, 0] = cost_of(tariff)

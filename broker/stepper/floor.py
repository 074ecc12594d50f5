"""What an environment's bindings mean, in the arrays that the stepper's kernels read."""

from typing import NamedTuple

import numpy as np

from broker.auction import Offers
from ctpn.clearance import Clearance
from ctpn.goal import Goal
from ctpn.jit import Array, record
from ctpn.structure import initial_counts, longest_stay, owners
from ctpn.unfolding import NONE, Arrays
from scenarios.environment import AUTOMATIC, WAIT, Environment

# A load is one resource's work in one stage.
ROLE = record(
    work="i8",  # at the least
    stay="i8",  # how long its tokens are held back after it ends
    tail="i8",  # its job's work left
    resource="i4",
    load="i4",
    onward="i4",  # the load that its job goes to next, or NONE
    offer="i4",  # that of its first option; NONE if the binding is automatic
    option="i4",  # its first, among its agent's options
    options="i4",
    rivals="i4",  # the offers of its task, its own among them, where they compete
    rivals_end="i4",
    moves_goal="?",
    may_pass="?",  # whether its resource may wait though it is a candidate
)
OFFER = record(
    work="i8",  # where offers compete, only its likely share
    least="i8",  # the length of its task on the planned resource; NONE for the task's other offers
    key="i8",  # random bits, which XOR into the fingerprint of a set
    load="i4",
    resource="i4",
)
RESOURCE = record(agent="i4", wait="i4", waits="i4")  # its first option to wait, and how many it has
SURVEY = record(
    start="i8",  # the earliest of its tasks
    finish="i8",
    latest="i8",  # the start of its last candidate; NONE if it is not its turn
    offered="i8",  # a fingerprint of what is open to it
    automatic_start="i8",
    queue="i8",
    inbound="i8",
    automatic="i4",
    candidates="i4",
    choice="i4",  # one of the candidates, as its entry in the agenda
    load="i4",
    cursor="i4",
    can_act="?",
    may_wait="?",
)
ANY_WAIT = -1.0  # in place of a patience


class Floor(NamedTuple):
    roles: Array  # by binding
    offers: Array
    resources: Array
    goal: Goal
    missing: Array  # by group of the goal, at the start
    patience: float
    independent: bool
    has_turns: bool  # whether options stand for the turns at which bindings fire and resources wait
    competes: bool
    known_work: int  # the length of the tasks that are known at the start, and their number
    known_tasks: int
    unit: int  # how long a wait is said to last
    clearance: Clearance
    survey: Array  # scratch, by resource
    starts: Array  # scratch, by entry of the agenda

    @classmethod
    def of(cls, environment: Environment, agent_of: Array, offers: Offers, offer_of: Array) -> "Floor":
        """`agent_of` is by resource, and `offer_of` by option."""
        net, options, goal = environment.compiled.arrays, environment.options, environment.goal
        number = _numbers(agent_of[options.resource], options.task != AUTOMATIC)
        table = np.zeros(len(offers.task), OFFER)
        table["work"] = _likely_shares(offers) if environment.competes else offers.work
        table["resource"], table["load"] = offers.resource, offers.stage * environment.resources + offers.resource
        table["least"] = np.where(offers.planned, offers.work, NONE)
        known = table["least"][np.unique(offer_of[(offer_of != NONE) & environment.known_at_first])]
        table["key"] = np.random.default_rng(0).integers(2**62, size=len(table))
        resources = np.zeros(environment.resources, RESOURCE)
        resources["agent"] = agent_of
        waits = np.flatnonzero(environment.binding_of == WAIT)
        waiters, first, counts = np.unique(options.resource[waits], return_index=True, return_counts=True)
        resources["wait"][waiters], resources["waits"][waiters] = number[waits[first]], counts
        return cls(
            _roles(environment, offers.task, table, offer_of, number),
            table,
            resources,
            goal,
            goal.missing(initial_counts(net)),
            ANY_WAIT if environment.patience is None else environment.patience,
            environment.independent,
            environment.bindings is not None,
            environment.competes,
            int(known[known != NONE].sum()),
            int((known != NONE).sum()),
            round(mean_task(environment, offers, offer_of)),
            (environment.clearance or Clearance.unneeded()).for_own_use(),
            np.zeros(len(resources), SURVEY),
            np.zeros(len(net.bindings), np.int64),
        )


def mean_task(environment: Environment, offers: Offers, offer_of: Array) -> float:
    """The mean length of the tasks that are known at the start."""
    is_task = (offer_of != NONE) & (environment.binding_of != WAIT)
    work = offers.work[np.unique(offer_of[is_task & environment.known_at_first])]
    return max(1.0, float(work.sum()) / max(1, len(work)))


def _likely_shares(offers: Offers) -> Array:
    """By offer: its work, times the chance that it wins, which is taken to fall with the square of that work."""
    odds = 1 / (1.0 + offers.work) ** 2
    return np.round(offers.work * odds / np.bincount(offers.task, odds)[offers.task])


def _numbers(agent: Array, decided: Array) -> Array:
    """By option: its place among its agent's."""
    rows = np.flatnonzero(decided)
    rows = rows[np.argsort(agent[rows], kind="stable")]
    number = np.zeros(len(agent), np.int64)
    number[rows] = np.arange(len(rows)) - np.searchsorted(agent[rows], agent[rows])
    return number


def _roles(environment: Environment, task_of: Array, offers: Array, offer_of: Array, number: Array) -> Array:
    net, options = environment.compiled.arrays, environment.options
    bindings, first, counts = np.unique(environment.binding_of, return_index=True, return_counts=True)
    first, counts = first[bindings != WAIT], counts[bindings != WAIT]
    roles = np.zeros(len(net.bindings), ROLE)
    roles["resource"], roles["offer"] = options.resource[first], offer_of[first]
    roles["option"], roles["options"] = number[first], counts
    roles["load"] = options.stage[first] * environment.resources + options.resource[first]
    decided = roles["offer"] != NONE
    roles["work"][decided] = offers["work"][roles["offer"][decided]]
    roles["stay"], roles["tail"] = longest_stay(net), options.work_left[first]
    roles["rivals"] = np.searchsorted(task_of, options.task[first])
    roles["rivals_end"] = np.searchsorted(task_of, options.task[first], "right")
    can_bar_others = not environment.competes or environment.clearance is not None
    roles["may_pass"] = (roles["rivals_end"] - roles["rivals"] > 1) | can_bar_others
    following = successors(net, decided & (options.planned[first] == 1))
    roles["onward"] = np.where(following == NONE, NONE, roles["load"][following])
    moved = (environment.goal.group[net.touches["slot"]] != NONE) & (net.touches["change"] != 0)
    roles["moves_goal"][owners(net, "touches")[moved]] = True
    return roles


def successors(net: Arrays, among: Array) -> Array:
    """By binding: one of `among` that takes the work which it passes on, or NONE.

    A slot that is marked at the start holds a resource or new work, so nothing is passed on through it.
    """
    taker = np.full(len(net.first_consumer) - 1, NONE)
    takes = net.takes[among[net.takes["binding"]]][::-1]
    taker[takes["slot"]] = takes["binding"]
    taker[initial_counts(net) > 0] = NONE
    passed = (net.touches["change"] > 0) & (taker[net.touches["slot"]] != NONE)
    following = np.full(len(net.bindings), NONE)
    following[owners(net, "touches")[passed]] = taker[net.touches["slot"][passed]]
    return following

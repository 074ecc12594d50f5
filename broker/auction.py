"""Award each task that several resources could do, by their bids and within the zones' balance."""

from typing import NamedTuple

import numpy as np

from ctpn.jit import Array, inlined, kernel
from ctpn.unfolding import NONE
from scenarios.environment import AUTOMATIC, Environment


class Offers(NamedTuple):
    """An offer is a task on one resource. They are sorted by task."""

    task: Array
    resource: Array
    stage: Array
    work: Array
    planned: Array
    contested: Array

    @classmethod
    def of(cls, environment: Environment) -> tuple["Offers", Array]:
        """The offers, and the offer of each option."""
        options, resources = environment.options, environment.resources
        decided = np.flatnonzero(options.task != AUTOMATIC)
        keys = options.task[decided] * resources + options.resource[decided]
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        offer_of, work = np.full(len(options.task), NONE), np.full(len(first), np.iinfo(np.int64).max)
        offer_of[decided] = inverse
        np.minimum.at(work, inverse, options.duration[decided])
        one = options.only(decided[first])
        contested = np.bincount(one.task)[one.task] > 1
        return cls(one.task, one.resource, one.stage, work, one.planned == 1, contested), offer_of


class Market(NamedTuple):
    """The contested tasks, grouped by stage."""

    offer: Array  # by task and resource, or NONE
    planned: Array  # each task's resource before bidding
    stage_start: Array
    balance: int
    holder: Array  # scratch: each task's resource
    surplus: Array  # scratch: each resource's tasks over its planned load

    @classmethod
    def of(cls, offers: Offers, resources: int, balance: int | None) -> "Market":
        own = np.flatnonzero(offers.contested & offers.planned)
        own = own[np.argsort(offers.stage[own], kind="stable")]
        row = np.zeros(offers.task.max(initial=0) + 1, np.int64)
        row[offers.task[own]] = np.arange(len(own))
        table, open_ = np.full((len(own), resources), NONE), np.flatnonzero(offers.contested)
        table[row[offers.task[open_]], offers.resource[open_]] = open_
        starts = np.append(np.unique(offers.stage[own], return_index=True)[1], len(own))
        scratch = np.zeros(len(own), np.int64), np.zeros(resources, np.int64)
        return cls(table, offers.resource[own], starts, len(own) if balance is None else balance, *scratch)


@inlined
def _hand_over(market: Market, bids: Array, first: int, last: int, task: int) -> bool:
    """Give a task to a higher bidder if both stay in balance, or else for one of that bidder's in exchange."""
    offer, holder, surplus = market.offer, market.holder, market.surplus
    seller, best, buyer, exchanged = holder[task], 1e-9, NONE, NONE
    outbid = False
    for resource in range(len(surplus)):
        gain = bids[offer[task, resource]] - bids[offer[task, seller]]
        if offer[task, resource] != NONE and gain > best:
            outbid = True
            if surplus[resource] < market.balance and surplus[seller] > -market.balance:
                best, buyer = gain, resource
    for other in range(first, last if outbid and buyer == NONE else first):
        resource = holder[other]
        if offer[task, resource] != NONE and offer[other, seller] != NONE:
            gain = bids[offer[task, resource]] - bids[offer[task, seller]]
            gain += bids[offer[other, seller]] - bids[offer[other, resource]]
            if gain > best:
                best, buyer, exchanged = gain, resource, other
    if buyer == NONE:
        return False
    holder[task] = buyer
    if exchanged == NONE:
        surplus[seller] -= 1
        surplus[buyer] += 1
    else:
        holder[exchanged] = seller
    return True


@kernel
def award(market: Market, bids: Array, awarded: Array) -> None:
    """From the planned resources, trade while the sum of the winning bids rises. Every step keeps the balance."""
    for e in range(len(bids)):
        for stage in range(len(market.stage_start) - 1):
            first, last = market.stage_start[stage], market.stage_start[stage + 1]
            for resource in range(len(market.surplus)):
                market.surplus[resource] = 0
            for task in range(first, last):
                market.holder[task] = market.planned[task]
            for _ in range(8):  # nearly always enough, and a bound whatever is bid
                traded = False
                for task in range(first, last):
                    traded |= _hand_over(market, bids[e], first, last, task)
                if not traded:
                    break
            for task in range(first, last):
                awarded[e, market.offer[task, market.holder[task]]] = True

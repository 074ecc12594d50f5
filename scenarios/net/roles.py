"""Whose decision each binding of a user's net is, and the options that this gives its agents."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ctpn.goal import Goal
from ctpn.structure import distances_to, initial_counts, longest_stay, owners
from ctpn.unfolding import LIMITS, NONE
from scenarios.environment import AUTOMATIC, WAIT, Options

if TYPE_CHECKING:
    from ctpn.compiled import CompiledNet

ROUTER = "router"
_MOST_OPTIONS = 200_000


class Roles:
    """Each colour of a resource place is a resource. A binding is the first's whose token it takes.

    A binding that takes none is automatic, unless it competes for a token. Then it is the router's.
    """

    def __init__(self, compiled: "CompiledNet", places: Sequence[str], goal: Goal) -> None:
        """`compiled` has no random delays."""
        self._net = net = compiled.arrays
        rank = {place: at for at, place in enumerate(places)}
        place_of = np.array([rank.get(place, len(places)) for place, _ in compiled.slots], np.int64)
        self.is_resource = place_of < len(places)
        slots, is_shared = len(place_of), np.diff(net.first_consumer) > 1
        is_limit = np.array([place == LIMITS for place, _ in compiled.slots], bool)
        # The router is a resource behind every slot, and whatever is automatic one behind that.
        self._takes = takes = net.takes[~is_limit[net.takes["slot"]]]
        competes = is_shared[takes["slot"]]
        unowned = np.where(competes | (goal.group[takes["slot"]] != NONE), 0, 1)
        keys = place_of[takes["slot"]] * slots + np.where(self.is_resource[takes["slot"]], takes["slot"], 0)
        keys = 2 * keys + unowned * ~self.is_resource[takes["slot"]]
        router = 2 * len(places) * slots
        owner = np.array([router + 1 if binding.takes else router for binding in compiled.bindings], np.int64)
        owner[net.takes["binding"][is_limit[net.takes["slot"]] & is_shared[net.takes["slot"]]]] = router
        np.minimum.at(owner, takes["binding"], keys)
        owner_keys, self.resource = np.unique(owner, return_inverse=True)
        self.is_automatic = owner == router + 1
        has_agent = owner_keys != router + 1
        deciders, agent = np.unique(owner_keys[has_agent] // max(1, 2 * slots), return_inverse=True)
        self.agents = [f"resource-{places[at]}" if at < len(places) else ROUTER for at in deciders.tolist()]
        self.agent_of = np.full(len(owner_keys), AUTOMATIC)
        self.agent_of[has_agent] = agent
        self.hold = net.bindings["delay"] + longest_stay(net)
        is_work = initial_counts(net) == 0
        left = distances_to(net, (goal.group != NONE) & is_work, is_work & ~self.is_resource, self.hold)
        self.work_left = np.where(np.isfinite(left), left, self.hold).astype(np.int64)

    def subjects(self) -> np.ndarray:
        """By binding: its first input that is no resource, or else its first."""
        subject, takes = self._net.bindings["subject"].copy(), self._takes
        work = takes[~self.is_resource[takes["slot"]]][::-1]
        subject[work["binding"]] = work["slot"]
        return subject

    def plain_options(self) -> Options:
        """One for each binding."""
        bindings = np.arange(len(self.resource))
        return self._options(bindings, self.resource, np.zeros_like(bindings))

    def options_by_turn(self, firings: int) -> tuple[Options, np.ndarray]:
        """One for each time that a binding can fire, or a resource wait. Also gives the binding of each.

        Tokens of one colour are alike, so only this lets an agent treat the third gear unlike the first.
        """
        most = max(1, min(firings, _MOST_OPTIONS // max(1, len(self.resource))))
        repeats = np.where(self.is_automatic, 1, self._most_firings(most))
        waits = np.bincount(self.resource, repeats * ~self.is_automatic, len(self.agent_of)).astype(np.int64)
        counts = np.append(repeats, np.minimum(waits, firings))
        bindings = np.repeat(np.append(np.arange(len(repeats)), np.full(len(waits), WAIT)), counts)
        resources = np.repeat(np.append(self.resource, np.arange(len(waits))), counts)
        turns = np.arange(len(bindings)) - np.repeat(np.cumsum(counts) - counts, counts)
        return self._options(bindings, resources, turns), bindings

    def _options(self, bindings: np.ndarray, resources: np.ndarray, turns: np.ndarray) -> Options:
        rows, fires = np.arange(len(bindings)), bindings != WAIT
        zeros = np.zeros_like(rows)
        return Options(
            task=np.where(fires & self.is_automatic[bindings], AUTOMATIC, rows),
            resource=resources,
            part=zeros,
            stage=zeros,
            job=bindings,
            duration=self.hold[bindings] * fires,
            work_left=self.work_left[bindings] * fires,
            due=zeros - 1,
            weight=zeros,
            position=turns,
            planned=fires.astype(np.int64),
            late=zeros,
            identity=rows,
        )

    def _most_firings(self, most: int) -> np.ndarray:
        """By binding, up to `most`: no input can be fed more than its producers put."""
        net, initial, producers = self._net, initial_counts(self._net).astype(float), owners(self._net, "puts")
        firings = np.full(len(net.bindings), most)
        for _ in range(200):  # each round carries a bound one step further, and all are valid
            fed = initial + np.bincount(net.puts["slot"], net.puts["count"] * firings[producers], len(initial))
            fed[net.puts["slot"][firings[producers] == most]] = np.inf
            before = firings.copy()
            allowed = np.minimum(most, fed[net.takes["slot"]] / net.takes["count"]).astype(np.int64)
            np.minimum.at(firings, net.takes["binding"], allowed)
            if np.array_equal(before, firings):
                break
        return np.maximum(1, firings)

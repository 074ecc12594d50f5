"""The central agent's actions on any net: a beam that is wider each time, and annealing, hot or mild."""

from typing import Any

import numpy as np

from agents import rules
from agents.central.cooling import Cooling
from agents.central.elite import Elite
from agents.central.net import anneal, beam
from agents.central.net.anneal import Routes, Walk
from agents.central.net.beam import Beam, Model
from agents.central.space import Space
from agents.rules import Ranking
from scenarios.net.scenario import NetScenario

_OPENINGS = (rules.spt, rules.random)
_BEAM, _HEATS = "beam", {"rebuild": 0.6, "refine": 0.15}  # the first temperature, in mean firings
_COLD, _ANNEALING_WORK = 0.03, 20_000  # the last temperature; the work, times the square of the firings
_WIDENING, _HEAD_START = 3, 10  # the cycles by which beams or annealing may get ahead of the other
_MOST_NEW_TOKENS = 256


class NetSpace(Space):
    def __init__(self, scenario: NetScenario) -> None:
        environment = scenario.environment()
        assert environment.lookahead
        self._compiled, self._options, self._look = environment.compiled, environment.options, environment.lookahead
        self._net = net = self._compiled.arrays
        self._firings = firings = environment.firings
        tokens = min(self._compiled.most_tokens(firings), self._compiled.most_tokens(0) + _MOST_NEW_TOKENS)
        self._state = self._compiled.allocate(max(1, firings), tokens=tokens)
        self._model = Model.of(net, environment.goal, scenario.equation.workloads)
        self._beam, self._order = Beam.allocate(self._model), np.zeros(0, np.int64)
        self._routes, self._walk = Routes.of(net), Walk.allocate(len(net.bindings), firings)
        self._cooling, self._stream = Cooling.new(), np.zeros(1, np.uint64)
        self._width, self._lead = np.ones(1, np.int64), np.zeros(1, np.int64)  # the beams' lead is in cycles
        self._best, self._is_beam, self._balance = np.zeros(0, np.int64), True, 0.0
        self.actions = [_BEAM, *_HEATS]
        self.arrays = {"width": self._width, "lead": self._lead}
        self._beam.start(self._model, self._look, self._state, 0)  # compile before the clock starts
        self._deepen(0)
        beam.admit(self._model, self._look, self._state, self._beam, self._order, 1, 0)
        self._anneal(0.0, 0)

    def opening(self, turn: int, rng: np.random.Generator) -> Ranking | None:
        return _OPENINGS[turn](self._options, rng) if turn < len(_OPENINGS) else None

    def is_open(self, action: str, elite: Elite) -> bool:
        """Only a beam can prove, and only annealing copes with any size, so each gets half of the time."""
        is_beam_possible = bool(self._width[0])
        if action == _BEAM:
            return is_beam_possible and bool(self._lead[0] < _HEAD_START)
        return 0 < len(elite.best.plan) <= self._firings and (not is_beam_possible or bool(self._lead[0] > 0))

    def start(self, action: str, elite: Elite, rng: np.random.Generator) -> None:
        self._is_beam, self._best = action == _BEAM, elite.best.plan
        if self._is_beam or not 0 < len(self._best) <= self._firings:
            self._is_beam, self._balance = True, 10 ** rng.uniform(-1, 1)
            self._restart_beam(elite.best.cost)
            return
        self._walk.start(self._best, self._compiled.follow(self._best).starts[0], elite.best.cost)
        self._stream[0], unit = rng.integers(2**63), self._routes.unit
        cycles = min(_ANNEALING_WORK * len(self._best) ** 2 / self.cycle_work, 100)
        self._cooling.start(unit * _HEATS[action], unit * _COLD, cycles)

    def search(self, deadline: float, cycles_left: float) -> bool:
        self._lead += 1 if self._is_beam else -1
        if self._is_beam:
            return self._widen(deadline)
        cooling = self._cooling.plan_cycle(cycles_left, self.cycle_work)
        for work in self.slices(deadline):
            self._anneal(cooling, work)
        self._best = self._walk.best[: self._walk.books[0]["best_length"]].copy()
        return self._cooling.is_over

    def best(self) -> np.ndarray:
        return self._best

    def links(self, plan: np.ndarray) -> np.ndarray:
        """For each binding, a fingerprint of the bindings that its resource fired just before it."""
        by_resource = plan[np.argsort(self._options.resource[plan], kind="stable")]
        links = np.zeros(len(self._net.bindings), np.int64)
        np.add.at(links, by_resource, (np.roll(by_resource, 1) + 1) ** 2)
        return links

    def restore(self, saved: dict[str, Any]) -> bool:
        """A beam is too large to save, so the action that was under way is given up."""
        super().restore(saved)
        return False

    def _restart_beam(self, to_beat: int) -> None:
        self._beam.start(self._model, self._look, self._state, to_beat)
        self._order = self._order[:0]

    def _widen(self, deadline: float) -> bool:
        """Narrow beams follow each other within a cycle. True if the last has ended with it."""
        books, has_ended = self._beam.books[0], False
        for work in self.slices(deadline):
            while work > 0:
                work = self._deepen(work)
                if (found := self._beam.best_plan()) is not None:
                    self._best = found
                if books["is_full"] or (books["expanded"] == books["nodes"] and not books["children"]):
                    self.is_proven, has_ended = bool(books["is_exact"]), True
                    self._width *= 0 if books["is_full"] else _WIDENING
                    if self.is_proven or not 0 < self._width[0] * self._firings < 2000:
                        return True
                    self._restart_beam(books["to_beat"])
        return has_ended

    def _deepen(self, work: int) -> int:
        """Goes on with the layer at hand. Gives the work that is left."""
        search, books = (self._model, self._look, self._state, self._beam), self._beam.books[0]
        if not len(self._order):
            work = beam.expand(*search, self._balance, work)
            if books["expanded"] < books["nodes"] or not books["children"]:
                return work
            self._order = np.argsort(self._beam.children["score"][: books["children"]], kind="stable")
            books["layer"], books["admitted"] = books["nodes"], 0
        work = beam.admit(*search, self._order, max(1, int(self._width[0])), work) - 5000
        if books["admitted"] == len(self._order):
            self._order, books["children"] = self._order[:0], 0
        return work

    def _anneal(self, cooling: float, work: int) -> None:
        search = self._net, self._routes, self._look, self._state, self._walk
        anneal.anneal(*search, self._stream, self._cooling.now, cooling, work)

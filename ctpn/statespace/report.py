"""What a state space proves."""

import copy
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ctpn.compiled import CompiledNet
from ctpn.errors import NetError
from ctpn.goal import Finish, Goal
from ctpn.interpreter import Firing
from ctpn.net import Net
from ctpn.places import Tokens
from ctpn.statespace.counts import Counts
from ctpn.statespace.gradual import explore_gradually
from ctpn.statespace.graph import Bar, Graph
from ctpn.statespace.stamps import Stamps
from ctpn.statespace.structure import Structure
from ctpn.unfolding import flatten

log = logging.getLogger("ctpn")
MAX_STATES, MAX_MEGABYTES = 10_000_000, 2000
IsFinished = Callable[[np.ndarray], np.ndarray]  # from a row of counts by slot for each marking


@dataclass(kw_only=True)
class Report:
    """What a state space proves. In a partial report, counts are of what was found, and what is not proven is None.

    Attributes:
        complete: Whether every reachable marking was explored.
        stopped: Why the report is partial, or None.
        timed: Whether the markings have time stamps.
        waiting: Whether a binding could fire while another was ready sooner.
        avoidance: Whether some bindings were barred from firing.
        nodes: The markings of the occurrence graph.
        arcs: Its arcs.
        scc_nodes: Its strongly connected components.
        scc_arcs: The arcs between those.
        bounds: By place, the fewest and the most tokens that it holds.
        unbounded: The places that are proven to have no bound.
        home_markings: How many markings can be reached from every marking.
        dead_markings: How many markings enable nothing.
        finished: How many of those have the work done.
        deadlocks: How many of those do not.
        deadlock_trace: A shortest way to a deadlock, or None if none was found.
        least_makespan: The least, over the finished markings, of the latest time stamp, in ticks.
        dead_transitions: Those that never occur.
        live_transitions: Those that can always occur again.
        infinite_sequences: Whether the net can fire for ever.
        fairness: By transition: "impartial", "fair", "just" or "none". Empty without an infinite sequence.
    """

    complete: bool
    stopped: str | None
    timed: bool
    waiting: bool
    avoidance: bool = False
    nodes: int
    arcs: int
    scc_nodes: int | None = None
    scc_arcs: int | None = None
    bounds: dict[str, tuple[int, int]] | None = None
    unbounded: list[str]
    home_markings: int | None = None
    dead_markings: int
    finished: int
    deadlocks: int
    deadlock_trace: list[Firing] | None
    deadlock_in_words: list[str] | None = None  # the trace, for whoever knows what the net stands for
    least_makespan: float | None = None
    dead_transitions: list[str] | None = None
    live_transitions: list[str] | None = None
    infinite_sequences: bool | None = None
    fairness: dict[str, str] | None = None

    def to_dict(self) -> dict[str, Any]:
        """The fields by name, with each firing as a dict."""
        trace = None if self.deadlock_trace is None else [firing._asdict() for firing in self.deadlock_trace]
        return vars(self) | {"deadlock_trace": trace}

    def summary(self) -> str:
        """The lines that `petrishop statespace` prints."""
        return "\n".join(f"{name + ':':20}{value}" if name else value for name, value in self._lines())

    def _lines(self) -> Iterator[tuple[str, str]]:
        def known(value: Any, show: Callable[[Any], str] = "{:,}".format) -> str:
            return "unknown" if value is None else show(value)

        def listed(names: Sequence[str]) -> str:
            return ", ".join(names) or "none"

        kind = ("timed, waiting allowed" if self.waiting else "timed, no waiting") if self.timed else "untimed"
        kind += ", with deadlock avoidance" if self.avoidance else ", without deadlock avoidance"
        least = "" if self.complete else "at least "
        yield "State space", f"{kind}; " + ("complete" if self.complete else f"PARTIAL, since {self.stopped}")
        yield "Occurrence graph", f"{least}{self.nodes:,} nodes, {self.arcs:,} arcs"
        yield "SCC graph", known(self.scc_nodes, lambda nodes: f"{nodes:,} nodes, {self.scc_arcs:,} arcs")
        yield "Home markings", known(self.home_markings)
        yield (
            "Dead markings",
            f"{least}{self.dead_markings:,} ({self.finished:,} finished, {self.deadlocks:,} deadlocked)",
        )
        if self.least_makespan is not None:
            yield "Least makespan", f"{self.least_makespan:,.10g}, {'with' if self.waiting else 'without'} waiting"
        yield "Dead transitions", known(self.dead_transitions, listed)
        yield "Live transitions", known(self.live_transitions, listed)
        yield "Infinite sequences", known(self.infinite_sequences, lambda exist: "yes" if exist else "none")
        for grade in dict.fromkeys((self.fairness or {}).values()):
            names = [name for name, own in (self.fairness or {}).items() if own == grade]
            yield "No fairness" if grade == "none" else grade.capitalize(), listed(names)
        yield (
            "Place bounds",
            known(self.bounds, lambda bounds: listed([f"{p} {a}..{b}" for p, (a, b) in bounds.items()])),
        )
        if self.deadlock_trace is not None:
            yield "Way to a deadlock", f"{len(self.deadlock_trace)} firings"
            yield from (("", f"  {line}") for line in self.deadlock_in_words or map(self._written, self.deadlock_trace))

    def _written(self, firing: Firing) -> str:
        words = [firing.transition, *(f"{variable}={value}" for variable, value in firing.values.items())]
        return f"at {firing.start}: " * self.timed + " ".join(words)


def explore(
    net: Net,
    marking: Mapping[str, Tokens] | None = None,
    *,
    timed: bool = True,
    waiting: bool = False,
    work: Sequence[str] | None = None,
    finish: Finish | None = None,
    bar: Bar | None = None,
    gradually: bool = False,
    max_states: int = MAX_STATES,
    max_megabytes: float = MAX_MEGABYTES,
    on_progress: Callable[[int, int], object] | None = None,
) -> Report:
    """Explore every marking that a net can reach. See docs/statespace.md.

    Args:
        net: The net.
        marking: By name, what some places hold in place of their initial tokens.
        timed: Whether markings keep their time stamps. False implies `waiting`.
        waiting: Whether any binding whose tokens are there or on their way may fire, whatever its time and priority.
        work: The places that are empty in a finished marking. Without this or `finish`, each dead marking is a
            deadlock.
        finish: In place of `work`: by name, what some places hold in a finished marking. The least makespan is then
            over all markings that meet it, dead or not, and counts the end of a firing that puts no token.
        bar: Avoids deadlock. It gets a row of token counts for each of some markings, by `CompiledNet.slots`. It gives
            a row for each that flags the `CompiledNet.bindings` that may not fire there.
        gradually: Whether to unfold only the colours that firings really put, for a net whose unfolding would have no
            end. It does not go with `bar`.
        max_states: Stop with a partial report past so many markings. By default ten million.
        max_megabytes: The same, for the size of the graph. By default 2,000.
        on_progress: Called from time to time with the numbers of markings expanded and found.

    Returns:
        What the state space proves.

    Raises:
        NetError: The net cannot be unfolded, a place is unknown, or two arguments do not go together.
    """
    if work is not None and finish is not None:
        raise NetError("give work or finish, not both")
    for place in work or ():
        if place not in net.places:
            raise NetError(f"net {net.name!r} has no place {place!r}")
    if gradually and bar:
        raise NetError("a bar needs the whole unfolding, so it does not go with gradually")
    waiting, asked_for_time = waiting or not timed, timed

    def grown(compiled: CompiledNet, states: int) -> Graph:
        is_timed = asked_for_time and _has_time(compiled)
        graph = Graph(
            compiled, Stamps(compiled, waiting) if is_timed else Counts(compiled, priorities=not waiting), bar
        )
        graph.grow(states, 1e6 * max_megabytes, on_progress)
        return graph

    graph = (
        explore_gradually(net, marking, grown, max_states)
        if gradually
        else grown(CompiledNet(net, marking), max_states)
    )
    compiled, timed = graph.compiled, isinstance(graph.packing, Stamps)
    has_time, is_finished = _has_time(compiled), _test_for(compiled, work, finish)
    deadlocks, makespans = _dead_markings(graph, is_finished)
    report = Report(
        complete=not graph.stopped,
        stopped=graph.stopped,
        timed=timed,
        waiting=waiting,
        avoidance=bar is not None,
        nodes=graph.nodes,
        arcs=graph.arcs,
        unbounded=graph.unbounded,
        dead_markings=len(deadlocks) + len(makespans),
        finished=len(makespans),
        deadlocks=len(deadlocks),
        deadlock_trace=_trace_to(graph, int(deadlocks[0]), has_time) if len(deadlocks) else None,
    )
    _add_structure(report, graph, Structure(graph))
    if not report.complete or not asked_for_time:
        return report
    if finish is not None:
        if timed and not all(binding.puts for binding in compiled.bindings):
            stamping = _stamping_every_end(compiled, marking)
            graph = Graph(stamping, Stamps(stamping, waiting), (lambda held: bar(held[:, :-1])) if bar else None)
            graph.grow(max_states, 1e6 * max_megabytes, on_progress)
        if graph.stopped:
            log.warning("The least makespan is unknown: with the ends of firings that put no token, %s.", graph.stopped)
            return report
        makespans = _sort_out(graph, np.arange(graph.nodes), is_finished)[1]
    if len(makespans):
        report.least_makespan = int(makespans.min())
    return report


def _has_time(compiled: CompiledNet) -> bool:
    net = compiled.arrays
    columns = [net.bindings["delay"], net.bindings["spread"], net.puts["delay"] > 0, net.puts["data"], net.tables]
    return any(
        column.any() for column in (*columns, net.closed, net.windows["end"], net.initial["time"], net.initial["data"])
    )


def _test_for(compiled: CompiledNet, work: Sequence[str] | None, finish: Finish | None) -> IsFinished | None:
    if finish is not None:
        goal = Goal.of(compiled, finish)
        return lambda held: np.count_nonzero(goal.missing(held), axis=1) == 0
    if work is not None:
        is_work = np.array([place in work for place, _ in compiled.slots], bool)
        return lambda held: np.count_nonzero(held[:, is_work], axis=1) == 0
    return None


def _stamping_every_end(compiled: CompiledNet, marking: Mapping[str, Tokens] | None) -> CompiledNet:
    """A copy in which a binding that puts no token puts one on a last slot, which nothing takes from.

    Its markings keep when such firings ended. It has more of them, so the report's counts are not taken from it.
    """
    ended = (next(iter(compiled.net.places)), object())
    stamping = copy.copy(compiled)
    stamping.slots = [*compiled.slots, ended]
    stamping.bindings = [each if each.puts else each._replace(puts=[(ended, 1, 0, 0)]) for each in compiled.bindings]
    stamping.arrays = flatten(stamping.slots, stamping.bindings, compiled.net.marking(marking))
    return stamping


def _dead_markings(graph: Graph, is_finished: IsFinished | None) -> tuple[np.ndarray, np.ndarray]:
    """The deadlocked nodes, nearest first, and the makespan of each finished one."""
    dead = np.flatnonzero(np.diff(graph.store.first_arc[: graph.expanded + 1]) == 0)
    return _sort_out(graph, dead, is_finished)


def _sort_out(graph: Graph, nodes: np.ndarray, is_finished: IsFinished | None) -> tuple[np.ndarray, np.ndarray]:
    """The nodes that are not finished, and the latest time stamp of each that is."""
    if is_finished is None:
        return nodes, nodes[:0]
    done, latest = np.zeros(len(nodes), bool), np.zeros(len(nodes), np.int64)
    step = 1 + 2**20 // (1 + len(graph.compiled.slots))
    for first in range(0, len(nodes), step):
        held, latest[first : first + step] = graph.packing.unpack(graph.store, nodes[first : first + step])
        done[first : first + step] = is_finished(held)
    return nodes[~done], latest[done]


def _trace_to(graph: Graph, node: int, has_time: bool) -> list[Firing]:
    compiled, sequence = graph.compiled, [graph.binding_between(*arc) for arc in pairwise(graph.path_to(node))]
    if has_time:
        return compiled.trace(compiled.follow(sequence))
    return [
        Firing(binding.transition.name, binding.values, 0, 0)
        for binding in map(compiled.bindings.__getitem__, sequence)
    ]


def _add_structure(report: Report, graph: Graph, structure: Structure) -> None:
    names, store = list(graph.compiled.net.transitions), graph.store
    if report.complete or structure.has_cycle or graph.unbounded:
        report.infinite_sequences = bool(structure.has_cycle or graph.unbounded)
    if report.complete or structure.occurs.all():
        report.dead_transitions = [name for name, occurs in zip(names, structure.occurs, strict=True) if not occurs]
    if not report.complete:
        report.live_transitions = [] if report.dead_markings else None
        report.home_markings = 0 if report.dead_markings > 1 else None
        return
    report.scc_nodes, report.scc_arcs = structure.components, structure.arcs_between
    report.bounds = dict(
        zip(
            graph.compiled.net.places,
            zip(store.least[:-1].tolist(), store.most[:-1].tolist(), strict=True),
            strict=True,
        )
    )
    report.home_markings = structure.home_markings()
    report.live_transitions = [name for name, live in zip(names, structure.live(), strict=True) if live]
    report.fairness = {name: structure.fairness(at) for at, name in enumerate(names) if structure.has_cycle}

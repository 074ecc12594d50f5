"""Fire a schedule's rows on the net, in the interpreter. The order within one moment must be found."""

from bisect import bisect_left, bisect_right, insort
from collections import Counter, defaultdict
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from ctpn import FiringError, Interpreter
from ctpn.unfolding import NONE
from scenarios.notices import name_list
from scenarios.shop.features.crews import members_in
from scenarios.shop.movement import Movement
from scenarios.shop.net import shop_process
from scenarios.shop.parts import CARRY, PROCESS, QUEUE, Act
from scenarios.shop.review import Entry, Review, name_of
from scenarios.shop.stays import Stays
from scenarios.shop.traffic import Traffic

_MOST_DEAD_ENDS = 5_000


class _Event(NamedTuple):
    """An operation, or the move before it."""

    start: int
    end: int
    turn: int
    kind: str
    entry: Entry


def replay(review: Review) -> Iterator[str]:
    """Why the net cannot fire a schedule in which nothing else was found."""
    net = _Net(review)
    try:
        if not review.layout.movement:
            net.fire_operations()
        elif stuck := (order := _Order(review, review.layout.movement)).find():
            jobs = name_list(name_of(review.layout, event.entry.place) for event in stuck)
            time = review.time(stuck[0].start)
            yield f"no room to move at {time} for {jobs}; jobs move one at a time, and cannot swap"
        else:
            for act, event in order.steps:
                net.fire_move(act, event)
    except FiringError as error:
        yield f"the net cannot fire {review.span(net.latest)}: {error}"


class _Net:
    latest: Entry  # that was tried

    def __init__(self, review: Review) -> None:
        self._review, self._process = review, shop_process(review.layout)
        self._run = Interpreter(self._process.net)

    def fire_operations(self) -> None:
        """Steps of one moment may need another order than their rows have, so one that lacks a token is tried again."""
        waiting: list[Entry] = []

        def fire(entry: Entry, must: bool) -> bool:
            self.latest = entry
            return self._fire([Act(entry.place, way) for way in entry.ways], entry.start, entry.end, must)

        for entry in self._review.in_order:
            if waiting and waiting[0].start < entry.start:
                break
            waiting.append(entry)
            while fired := next((each for each in waiting if fire(each, must=False)), None):
                waiting.remove(fired)
        for entry in waiting:
            fire(entry, must=True)

    def fire_move(self, act: Act, event: _Event) -> None:
        self.latest = event.entry
        acts = [act._replace(way=way) for way in event.entry.ways] if act.kind == PROCESS else [act]
        self._fire(acts, event.start, event.end if act.kind == event.kind else event.start, must=True)

    def _fire(self, acts: list[Act], start: int, end: int, must: bool) -> bool:
        """Any one of them."""
        bindings = [self._process.net.transitions[act.kind].bind(**self._process.values(act)) for act in acts]
        fitting = [binding for binding in bindings if self._run.ready(binding, start) == start]
        if fitting or must:
            self._run.fire((fitting or bindings)[0], start, end)
        return bool(fitting)


class _Order:
    """A search for an order in which every job finds room. A job may pass through a buffer in no time."""

    def __init__(self, review: Review, movement: Movement) -> None:
        self._review, self._movement, self._traffic = review, movement, Traffic(movement)
        self._stays = Stays(review.layout, review.layout.past_entries | review.entries, review.trips)
        own = [event for _, entry in sorted(review.entries.items()) for event in self._events_for(entry)]
        self._events = sorted(own, key=lambda event: event[:3])
        self._moments: dict[int, list[_Event]] = defaultdict(list)
        for event in self._events:
            self._moments[event.start].append(event)
        self._after: dict[_Event, list[_Event]] = defaultdict(list)  # what each must follow
        latest: dict[object, _Event] = {}
        for event in own:
            self._follow(event, event.entry.place.workpiece, latest)
        for event in self._events:
            for held in self._held_by(event):
                self._follow(event, held, latest)
        self._done: set[_Event] = set()
        self._starts: dict[int, list[int]] = defaultdict(list)  # by resource, of the work that its job leaves at once
        self._ends: dict[int, list[int]] = defaultdict(list)
        for event in filter(self._passes, self._events):
            self._starts[event.entry.resource].append(event.start)
            insort(self._ends[event.entry.resource], event.end)
        self.steps: list[tuple[Act, _Event]] = []

    def find(self) -> list[_Event]:
        """Fills in `steps`. If there is no order, it gives the events that could not be, where it came furthest."""
        untried: list[Iterator[tuple[Act, _Event]]] = []
        seen, stuck, furthest, dead_ends = set[object](), list[_Event](), -1, 0
        while len(self._done) < len(self._events):
            pending = [each for each in self._moments[self._events[len(self._done)].start] if each not in self._done]
            options = self._options(pending)
            if len(options) > 1:
                state = (
                    frozenset(pending),
                    frozenset((each, self._traffic.spots[each]) for each in self._traffic.inside),
                )
                options = [] if state in seen else options
                seen.add(state)
            if not options:
                dead_ends += 1
                if len(self._done) > furthest:
                    stuck, furthest = pending, len(self._done)
            untried.append(iter(options))
            while not (step := next(untried[-1], None)):
                untried.pop()
                if not untried or dead_ends > _MOST_DEAD_ENDS:
                    return stuck
                self._traffic.undo()
                self._done.discard(self.steps.pop()[1])
            self._traffic.do(step[0])
            self.steps.append(step)
            self._done.update([step[1]] if step[0].kind == step[1].kind else [])
        return []

    def _events_for(self, entry: Entry) -> Iterator[_Event]:
        spot, wait = self._movement.standing(entry.place), self._stays.wait_before(entry)
        if trip := self._review.trips.get(entry.place):
            yield _Event(trip.start, trip.end, trip.turn, CARRY, entry)
        elif wait and not (spot and spot.is_due):
            yield _Event(wait.since, wait.since, entry.turn, QUEUE, entry)
        yield _Event(entry.start, entry.end, entry.turn, PROCESS, entry)

    def _held_by(self, event: _Event) -> list[tuple[str, object]]:
        if event.kind == CARRY:
            return [("vehicle", self._review.trips[event.entry.place].vehicle)]
        if event.kind == QUEUE:
            return []
        machine = event.entry.row["machine"]
        is_named = machine in self._review.layout.resources[event.entry.resource].free
        return [("machine", machine)] * is_named + [("crew", member) for member in members_in(event.entry)]

    def _follow(self, event: _Event, held: object, latest: dict[object, _Event]) -> None:
        if held in latest:
            self._after[event].append(latest[held])
        latest[held] = event

    def _options(self, pending: list[_Event]) -> list[tuple[Act, _Event]]:
        """An act that takes nothing from the others at this moment needs no alternative."""
        wanted = Counter(event.entry.resource for event in pending)
        wanted.update(self._movement.buffer_of.get(self._stays.centre(event.entry), NONE) for event in pending)
        found = []
        for event in pending:
            is_due = all(each in self._done for each in self._after[event])
            for rank, act in enumerate(self._acts_for(event, is_due)):
                if not self._traffic.allows(act) or (act.room == event.entry.resource and self._is_in_use(event.entry)):
                    continue
                if (free := self._free(act.claimed, event.start)) < 1:
                    continue
                is_harmless = free >= wanted[act.claimed]
                if is_harmless and rank == 0 and act.kind == event.kind:
                    return [(act, event)]
                found.append((act, event))
        return sorted(found, key=lambda each: each[0].kind != each[1].kind)

    def _passes(self, event: _Event) -> bool:
        """Whether it is work that takes time, and whose job then leaves the machine."""
        return event.kind == PROCESS and event.start < event.end and not self._stays.onward(event.entry)

    def _free(self, room: int, now: int) -> float:
        """The traffic knows no times, so it counts a machine as free whose job is sure to leave it later."""
        if room == NONE:
            return inf
        begun = [each for each in self._moments[now] if each.entry.resource == room and each in self._done]
        running = bisect_left(self._starts[room], now) - bisect_right(self._ends[room], now)
        return self._traffic.free[room] - running - sum(map(self._passes, begun))

    def _is_in_use(self, entry: Entry) -> bool:
        """Whether another job has yet to leave the machine that a row names. The net does not tell machines apart."""
        last = self._stays.previous.get(entry)
        if last is None or last.place == entry.place.previous:
            return False
        job, onward = last.place.next
        if self._traffic.steps[job] != onward:
            return self._traffic.steps[job] < onward
        spot = self._traffic.spots.get(job)
        return spot is not None and spot.room == last.resource and not spot.is_due

    def _acts_for(self, event: _Event, is_due: bool) -> list[Act]:
        """The best first."""
        entry, movement = event.entry, self._movement
        acts = [act for act in self._traffic.choices(entry.place.workpiece) if act.place == entry.place]
        buffer = movement.in_buffer(self._stays.centre(entry))
        if event.kind == CARRY:
            vehicle = self._review.trips[entry.place].vehicle
            trips = [act for act in acts if is_due and act.kind == CARRY and act.way.resource == vehicle]
            direct = [act for act in trips if act.room == entry.resource and self._stays.is_direct(entry)]
            return direct + [act for act in trips if act.target == buffer]
        queueing = [act for act in acts if act.kind == QUEUE and act.target == buffer]
        if event.kind == QUEUE:
            return queueing
        return [act for act in acts if is_due and act.kind == PROCESS and act.way == entry.way] + queueing

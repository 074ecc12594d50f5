"""Unfold a net into flat arrays, following only the colours that can occur."""

from collections import defaultdict, deque
from collections.abc import Container, Sequence
from typing import Any, NamedTuple

import numpy as np

from ctpn.delays import AT_START, Disturbed, Exponential, Uniform
from ctpn.errors import NetError
from ctpn.limits import limited_places, limits_of
from ctpn.net import Net
from ctpn.places import Marking, Slot
from ctpn.timetable import Timetable
from ctpn.transition import Binding

FIXED, UNIFORM, EXPONENTIAL, DISTURBED = range(4)
NONE = -1
TIMELESS = -2  # in place of an output arc's delay: its tokens have the time 0
# A place with a capacity or an inhibitor arc has two more slots: (LATCH, place) and (TALLY, place) of LIMITS.
# Each binding that concerns it takes the latch's one token and gives it back as it starts, which keeps their starts in
# order. The tally has a token more than the place, so that one input arc with a `most` can test all its colours.
LIMITS, LATCH, TALLY = "\0limits", "latch", "tally"  # no file can give a place that name


def _record(narrow: str, wide: str = "") -> np.dtype:
    fields = [(name, "i8") for name in wide.split()] + [(name, "i4") for name in narrow.split()]
    return np.dtype(fields, align=True)


# A pair of fields `x`, `x_end` is a range of rows in the array of that name. `subject` is the slot of the input
# whose time stamp counts as the binding's arrival. For a disturbed delay, `spread` is a row of `hazards`.
BINDING = _record(
    "law priority takes takes_end puts puts_end touches touches_end closed closed_end timetable "
    "reader lags journeys subject",
    wide="delay spread",
)
TAKE = _record("slot count binding most")  # the most tokens that the slot may hold, or NONE
PUT = _record("slot count data", wide="delay")
TOUCH = _record("slot change")
INITIAL = _record("slot count data", wide="time")
TIMETABLE = _record("", wide="origin period windows repeats_from windows_end pauses")
WINDOW = _record("", wide="start end")
HAZARD = np.dtype([("variation", "f8"), ("breakdowns", "f8"), ("repair", "f8"), ("key", "u8")])


class Arrays(NamedTuple):
    bindings: np.ndarray
    takes: np.ndarray
    puts: np.ndarray
    touches: np.ndarray  # each slot that a binding changes, with the net change in its count
    consumers: np.ndarray  # rows of `takes`, grouped by slot
    first_consumer: np.ndarray  # where each slot's group starts
    tables: np.ndarray  # `lags` and `journeys` point here; the data of the token on `reader` is the offset
    closed: np.ndarray  # begin, end, begin, end, ...
    initial: np.ndarray  # latest first within a slot, so that each token is put in front
    hazards: np.ndarray
    timetables: np.ndarray
    windows: np.ndarray


def reachable_bindings(
    net: Net, marking: Marking, limit: int, known: Container[Slot] | None = None
) -> tuple[list[Slot], list[Binding]]:
    """The slots that may ever hold a token, and the bindings whose inputs are all among them.

    With `known`, only those that take from these slots alone. A deferred one then puts nothing, and the caller must
    see that it never fires.
    """
    slots = {(place, token.colour): None for place, tokens in marking.items() for token in tokens}
    unvisited = deque(slots)
    visited: dict[str, list[Any]] = {place: [] for place in net.places}
    parked: dict[Slot, list[Binding]] = defaultdict(list)
    found: dict[str, list[Binding]] = {name: [] for name in net.transitions}
    size = 0

    def admit(bindings: list[Binding]) -> None:
        nonlocal size
        for binding in bindings:
            lacking = [slot for slot in binding.takes if slot not in slots]
            if known is not None and not all(slot in known for slot in binding.takes):
                continue
            if lacking:
                parked[lacking[0]].append(binding)
                continue
            if binding.deferred and known is None:
                raise NetError(binding.deferred.why)
            found[binding.transition.name].append(binding)
            size += 1
            if size > limit:
                raise NetError(
                    f"transition {binding.transition.name!r} takes net {net.name!r} past {limit:,} bindings; "
                    "bound its colours, or use the interpreter"
                )
            for slot, *_ in binding.puts:
                if slot not in slots:
                    slots[slot] = None
                    unvisited.append(slot)

    binding_from = defaultdict(list)
    for transition in net.transitions.values():
        for position, arc in enumerate(transition.binders):
            binding_from[arc.place.name].append((transition, position))
        if not transition.binders:
            admit(transition.bindings(()))
    while unvisited:
        place, colour = slot = unvisited.popleft()
        admit(parked.pop(slot, []))
        if known is not None and slot not in known:
            continue
        visited[place].append(colour)
        for transition, position in binding_from[place]:
            pools = [visited[arc.place.name] for arc in transition.binders]
            # Each combination is met once: here, at the first arc that takes its newest colour.
            pools[:position] = [pool[:-1] if pool is visited[place] else pool for pool in pools[:position]]
            pools[position] = [colour]
            for colours in transition.combinations(pools):
                admit(transition.bindings(colours))
    slots |= {(LIMITS, (kind, place)): None for place in limited_places(net) for kind in (LATCH, TALLY)}
    return list(slots), [each for bindings in found.values() for each in sorted(bindings, key=Binding.key)]


class _Pool:
    """Lays rows end to end, once for each object, since many bindings share a row."""

    def __init__(self) -> None:
        self.values: list[Any] = []
        self._starts: dict[int, int] = {}

    def add(self, row: Sequence[Any] | None) -> int:
        if not row:
            return NONE
        if id(row) not in self._starts:
            self._starts[id(row)] = len(self.values)
            self.values += row
        return self._starts[id(row)]


def flatten(slots: list[Slot], bindings: list[Binding], marking: Marking) -> Arrays:
    index = {slot: number for number, slot in enumerate(slots)}
    limited = {colour[1] for place, colour in slots if place == LIMITS}
    rows: list[tuple[int, ...]] = []
    takes: list[tuple[int, ...]] = []
    puts: list[tuple[int, ...]] = []
    touches: list[tuple[int, int]] = []
    hazards: list[tuple[float, ...]] = []
    tables, closed, windows = _Pool(), _Pool(), _Pool()
    timetables: dict[Timetable, int] = {}
    for number, binding in enumerate(bindings):
        first_take, first_put, first_touch = len(takes), len(puts), len(touches)
        change = {index[slot]: -count for slot, count in binding.takes.items()}
        takes += [(slot, -count, number, NONE) for slot, count in change.items()]
        for put, count, data, delay in binding.puts:
            slot = index[put]
            puts.append((delay, slot, count, data))
            change[slot] = change.get(slot, 0) + count
        for place, (gain, most) in limits_of(binding, limited).items() if limited else ():
            latch, tally = index[LIMITS, (LATCH, place)], index[LIMITS, (TALLY, place)]
            takes += [
                (latch, 1, number, NONE),
                (tally, 1 + max(0, -gain), number, NONE if most is None else max(0, most + 1)),
            ]
            puts += [(AT_START, latch, 1, 0), (TIMELESS, tally, 1 + max(0, gain), 0)]
            change |= {latch: 0, tally: gain}
        touches += change.items()
        if isinstance(binding.closed, Timetable):
            _check_fit(binding, binding.closed)
            periods = (0, 0, timetables.setdefault(binding.closed, len(timetables)))
        else:
            first_closed = 2 * max(0, closed.add(binding.closed))
            periods = (first_closed, first_closed + 2 * len(binding.closed), NONE)
        reading = (NONE, NONE, NONE)
        if binding.tables:
            reader, lag, journey = binding.tables
            reading = (index[reader], tables.add(lag), tables.add(journey))
        ranges = (first_take, len(takes), first_put, len(puts), first_touch, len(touches))
        subject = takes[first_take][0] if binding.takes else NONE
        rows.append((*_law(binding, hazards), binding.transition.priority, *ranges, *periods, *reading, subject))
    initial = [
        (token.time, index[place, token.colour], count, token.data)
        for place, tokens in marking.items()
        for token, count in tokens.items()
    ]
    for place in sorted(limited):
        initial += [
            (0, index[LIMITS, (LATCH, place)], 1, 0),
            (0, index[LIMITS, (TALLY, place)], 1 + marking[place].total(), 0),
        ]
    initial.sort(key=lambda row: (row[0], row[3]), reverse=True)
    taken = np.array(takes, TAKE)
    consumers = np.argsort(taken["slot"], kind="stable")
    arrays = Arrays(
        np.array(rows, BINDING),
        taken,
        np.array(puts, PUT),
        np.array(touches, TOUCH),
        consumers.astype(np.int32),
        np.searchsorted(taken["slot"][consumers], np.arange(len(slots) + 1)).astype(np.int32),
        np.array(tables.values, np.int64),
        np.array(closed.values, np.int64).ravel(),
        np.array(initial, INITIAL),
        np.array(hazards, HAZARD),
        np.array([_timetable_row(each, windows.add(each.windows)) for each in timetables], TIMETABLE),
        np.array(windows.values, WINDOW),
    )
    _check_tables(arrays, bindings, len(slots))
    return arrays


def _timetable_row(timetable: Timetable, first: int) -> tuple[int, ...]:
    origin, last = timetable.windows[timetable.repeats_from][0], first + len(timetable.windows)
    return origin, timetable.period, first, first + timetable.repeats_from, last, timetable.pauses


def _check_fit(binding: Binding, timetable: Timetable) -> None:
    """A kernel would look for a window for ever."""
    ticks = binding.delay.ticks if isinstance(binding.delay, Disturbed) else binding.delay
    journeys = binding.tables.delay if binding.tables else None
    if not isinstance(ticks, int) or not timetable.can_hold(ticks + max(journeys or [0])):
        raise NetError(f"{binding} fits into no window of its timetable, and may not pause")


def _law(binding: Binding, hazards: list[tuple[float, ...]]) -> tuple[int, int, int]:
    """The delay, spread and law fields of a binding."""
    delay = binding.delay
    if isinstance(delay, Disturbed):
        hazards.append((delay.variation, delay.breakdowns, delay.repair, delay.key))
        return delay.ticks, len(hazards) - 1, DISTURBED
    if isinstance(delay, Uniform):
        return delay.low, delay.high - delay.low + 1, UNIFORM
    if isinstance(delay, Exponential):
        return 0, delay.mean, EXPONENTIAL
    return delay, 0, FIXED


def _check_tables(arrays: Arrays, bindings: list[Binding], slots: int) -> None:
    """Kernels check no bounds, so every datum that can reach a table must lie inside it."""
    largest = np.zeros(slots, np.int64)
    for tokens in (arrays.puts, arrays.initial):
        np.maximum.at(largest, tokens["slot"], tokens["data"])
    for binding, reader in zip(bindings, arrays.bindings["reader"].tolist(), strict=True):
        if binding.tables and any(table and len(table) <= largest[reader] for table in binding.tables[1:]):
            raise NetError(
                f"{binding}: a token on {binding.tables.slot[0]!r} can have data {largest[reader]}, "
                "past the end of its table"
            )

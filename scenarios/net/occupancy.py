"""Which part held which resource, and when, read off a net's firings.

Tokens of one colour are alike, so a net knows neither its parts nor the units of a resource. They are told apart here
by following each token: a firing takes the earliest, as the executors do.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ctpn import Binding
from ctpn.listing import from_plain
from ctpn.places import Slot
from scenarios.net.scenario import NetScenario
from scenarios.scenario import Row

_MOST_LANES = 60  # past which those that stay empty are left out
_NOBODY = -1


class Bar(NamedTuple):
    """A stretch of one lane in a Gantt chart, in the problem's units."""

    lane: int
    start: float
    end: float
    part: int  # gives its colour
    label: str
    firing: str = ""  # that began it


class Occupancy(NamedTuple):
    """A lane for each unit of a resource. Without resources: for each transition, and more if its firings overlap."""

    kind_of_lane: str
    lanes: list[str]
    parts: list[str]
    bars: list[Bar]
    makespan: float

    def utilisation(self) -> dict[str, float]:
        """By lane, in order: the share of the makespan that it is busy."""
        busy = [0.0] * len(self.lanes)
        for bar in self.bars:
            busy[bar.lane] += bar.end - bar.start
        return {name: round(time / (self.makespan or 1), 4) for name, time in zip(self.lanes, busy, strict=True)}


def occupancy(scenario: NetScenario, rows: Sequence[Row]) -> Occupancy:
    """`rows` are lawful firings, in order.

    A resource is held from the start of the firing that takes its token until the token is back and ready.
    A transition is busy until its last token is ready.
    """
    bindings = {(each.transition.name, each.key()): each for each in scenario.compiled.bindings}
    scale, flow = scenario.problem.ticks_per_unit, _Flow(scenario)
    for row in rows:
        variables = scenario.net().transitions[row["transition"]].variables
        binding = bindings[row["transition"], from_plain([row["binding"][name] for name in variables])]
        flow.fire(binding, round(row["start"] * scale), round(row["end"] * scale))
    lanes = flow.lanes()
    if len(lanes) > _MOST_LANES:
        used = {use.lane for use in flow.uses}
        lanes = {lane: name for lane, name in lanes.items() if lane in used}
    position = {lane: at for at, lane in enumerate(lanes)}
    colour = {part: at for at, part in enumerate(flow.parts_in_use())}
    bars = [
        Bar(position[use.lane], use.start / scale, flow.end_of(use) / scale, colour[use.part], use.label, use.firing)
        for use in flow.uses
    ]
    kind = "resource" if scenario.problem.resources else "transition"
    parts = _numbered(flow.parts[part] for part in colour)
    return Occupancy(kind, list(lanes.values()), parts, bars, flow.makespan / scale)


class _Token(NamedTuple):
    time: int
    data: int
    identity: int  # on a resource place its unit; elsewhere its part, or nobody yet


@dataclass
class _Use:
    lane: int
    part: int
    label: str
    firing: str
    start: int
    end: int | None = None  # None while it is held
    colour: object = ()  # of the resource's token when it was taken


class _Flow:
    """The marking, with an identity for each token."""

    def __init__(self, scenario: NetScenario) -> None:
        net = scenario.net()
        self.uses: list[_Use] = []
        self.parts: list[str] = []
        self.makespan = 0
        self._resources = {place: rank for rank, place in enumerate(scenario.problem.resources)}
        self._units: list[Slot] = []  # by unit: where it first was
        self._tokens: dict[Slot, list[_Token]] = defaultdict(list)  # heaps
        self._held: dict[str, dict[int, list[_Use]]] = {place: {} for place in self._resources}  # then by part
        self._free_at: dict[str, list[tuple[int, int]]] = {}  # by transition, a heap of times and lanes
        if not self._resources:
            self._free_at = {name: [(0, self._new_unit((name, ())))] for name in net.transitions}
        for place, tokens in net.initial.items():
            for token in tokens.elements():
                slot = place, token.colour
                identity = self._new_unit(slot) if place in self._resources else _NOBODY
                self._put(slot, _Token(token.time, token.data, identity))
        # Tokens that return to where they began are most likely a resource that was not declared, and no part.
        refilled = {slot for binding in scenario.compiled.bindings for slot, *_ in binding.puts}
        self._pools = refilled & self._tokens.keys()

    def fire(self, binding: Binding, start: int, end: int) -> None:
        """Move the tokens of one firing, and note what it takes and gives back."""
        taken = [(slot, heapq.heappop(self._tokens[slot])) for slot in Counter(binding.takes).elements()]
        parts = self._parts_among(binding, [each for each in taken if each[0][0] not in self._resources])
        label = self._label(binding)
        for (place, colour), token in taken:
            if place in self._resources:
                self.uses.append(_Use(token.identity, parts[0], label, repr(binding), start, colour=colour))
                self._held[place].setdefault(parts[0], []).append(self.uses[-1])
        ready = end + max((delay for *_, delay in binding.puts), default=0)
        self.makespan = max(self.makespan, ready)
        if not self._resources:
            lane = self._free_lane(binding.transition.name, start, ready)
            self.uses.append(_Use(lane, parts[0], label, repr(binding), start, ready))
        leaving = 0
        for slot, count, data, delay in binding.puts:
            for _ in range(count):
                if slot[0] in self._resources:
                    identity = self._give_back(slot, parts, end + delay)
                elif slot in self._pools:
                    identity = _NOBODY
                else:
                    identity, leaving = parts[leaving % len(parts)], leaving + 1
                self._put(slot, _Token(end + delay, data, identity))
        for joined in parts[max(1, leaving) :]:
            self._hand_over(joined, parts[0])

    def end_of(self, use: _Use) -> int:
        """A token that never comes back is held to the end."""
        return self.makespan if use.end is None else use.end

    def parts_in_use(self) -> list[int]:
        """Those that have a bar, with like ones together."""
        return sorted({use.part for use in self.uses}, key=lambda part: (self.parts[part], part))

    def lanes(self) -> dict[int, str]:
        """Their names, in the order in which they are drawn."""
        rank = self._resources or {name: at for at, name in enumerate(self._free_at)}
        units = sorted(enumerate(self._units), key=lambda each: rank[each[1][0]])
        colours = Counter(place for place, _ in set(self._units))
        names = [f"{place} {_text(colour)}" if colours[place] > 1 else place for _, (place, colour) in units]
        return dict(zip((unit for unit, _ in units), _numbered(names), strict=True))

    def _put(self, slot: Slot, token: _Token) -> None:
        heapq.heappush(self._tokens[slot], token)
        self.makespan = max(self.makespan, token.time)

    def _new_unit(self, slot: Slot) -> int:
        self._units.append(slot)
        return len(self._units) - 1

    def _free_lane(self, transition: str, start: int, end: int) -> int:
        lanes = self._free_at[transition]
        lane = heapq.heappop(lanes)[1] if lanes[0][0] <= start else self._new_unit((transition, ()))
        heapq.heappush(lanes, (end, lane))
        return lane

    def _new_part(self, name: str) -> int:
        self.parts.append(name)
        return len(self.parts) - 1

    def _parts_among(self, binding: Binding, work: list[tuple[Slot, _Token]]) -> list[int]:
        """One or more, and first those that are under way. A new one is named by its colour, or else its place."""
        work = [(slot, token) for slot, token in work if slot not in self._pools] or work[:1]
        known = [token.identity for _, token in work if token.identity != _NOBODY]
        new = [self._new_part(_text(colour) or place) for (place, colour), token in work if token.identity == _NOBODY]
        return list(dict.fromkeys(known + new)) or [self._new_part(binding.transition.name)]

    def _label(self, binding: Binding) -> str:
        """The binding's values, but for those that only name a resource; or else where the part goes to stay."""
        naming = [colour for place, colour in binding.takes if place in self._resources]
        if values := [value for value in binding.key() if not (isinstance(value, str) and value in naming)]:
            return _text(tuple(values))
        places = [slot[0] for slot, *_ in binding.puts if slot[0] not in self._resources and slot not in self._pools]
        return places[0] if places and not binding.delay else binding.transition.name

    def _give_back(self, slot: Slot, parts: list[int], time: int) -> int:
        """The unit that a token stands for: one that the firing's parts hold, or else anyone's, or else a new one."""
        place, colour = slot
        held = self._held[place]
        holders = [part for part in parts if part in held] or list(held)
        if not holders:
            return self._new_unit(slot)
        uses = ((holder, at, use) for holder in holders for at, use in enumerate(held[holder]))
        holder, at, use = max(uses, key=lambda each: (_likeness(each[2].colour, colour), -each[2].start))
        del held[holder][at]
        if not held[holder]:
            del held[holder]
        use.end = max(time, use.start)
        return use.lane

    def _hand_over(self, joined: int, heir: int) -> None:
        """What a part holds passes to the one that it is assembled into."""
        for held in self._held.values():
            if joined in held:
                held.setdefault(heir, []).extend(held.pop(joined))


def _likeness(colour: object, other: object) -> int:
    """A unit may come back in another state, like ("lathe", "steel") as ("lathe", "brass")."""
    if isinstance(colour, tuple) and isinstance(other, tuple):
        return sum(mine == theirs for mine, theirs in zip(colour, other, strict=False))
    return colour == other


def _text(colour: object) -> str:
    return ", ".join(map(_text, colour)) if isinstance(colour, tuple) else str(colour)


def _numbered(names: Iterable[str]) -> list[str]:
    """Names that occur more than once get #1, #2 and so on."""
    names = list(names)
    total, seen, numbered = Counter(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        numbered.append(f"{name} #{seen[name]}" if total[name] > 1 else name)
    return numbered

"""Which orders of a shop's acts its rooms allow, whatever their times. The net then fires the order that is found."""

from collections.abc import Iterable, Iterator

from ctpn.unfolding import NONE
from scenarios.shop.movement import Movement
from scenarios.shop.parts import PROCESS, Act, StepKey, Whereabouts

_MOST_TRIES = 20_000


class Traffic:
    """Where each job is, and how much of each room is free. It begins as the layout does, and then acts are `done`."""

    def __init__(self, movement: Movement, done: Iterable[Act] = ()) -> None:
        self.movement, self._layout = movement, movement.layout
        self.steps = [each.done for each in self._layout.workpieces]
        self.spots: dict[int, Whereabouts | None] = dict(movement.spots)
        self.inside = {index for index, spot in movement.spots.items() if spot.room != NONE}
        taken = movement.taken
        self.free = [size - taken[room] for room, size in enumerate(movement.sizes)]
        self.acts: list[Act] = []
        for act in done:
            self.do(act)

    def choices(self, workpiece: int) -> list[Act]:
        """All that it could do from where it stands, given room."""
        spot = self.spots.get(workpiece)
        return self.movement.choices[StepKey(workpiece, self.steps[workpiece]), spot] if spot else []

    def allows(self, act: Act) -> bool:
        """Of one of a workpiece's `choices`."""
        if act.claimed != NONE and self.free[act.claimed] < 1:
            return False
        waits = act.kind == PROCESS or act.origin == self.movement.entrance
        return not waits or all(
            each.step < self.steps[each.workpiece] for each in self._layout.links.get(act.place, ())
        )

    def do(self, act: Act) -> None:
        self.acts.append(act)
        self._put(act, act.target, 1)

    def undo(self) -> None:
        act = self.acts.pop()
        self._put(act, act.origin, -1)

    def back_to(self, length: int) -> None:
        while len(self.acts) > length:
            self.undo()

    def in_the_way(self) -> list[int]:
        """The workpieces that take up a machine."""
        spots = ((index, self.spots[index]) for index in sorted(self.inside))
        return [index for index, spot in spots if spot and self.movement.is_machine(spot.room)]

    def let_through(self) -> None:
        """Let out, one by one, each job that free machines take to the end of its leg."""
        while any([self._runs_through(index) for index in sorted(self.inside)]):  # noqa: C419  each gets its turn
            pass

    def is_clear(self) -> bool:
        """Whether that would free every machine."""
        length = len(self.acts)
        self.let_through()
        is_clear = not self.in_the_way()
        self.back_to(length)
        return is_clear

    def has_way_out(self) -> bool:
        """Whether `find_way_out` would succeed."""
        length = len(self.acts)
        is_found = self.find_way_out()
        self.back_to(length)
        return is_found

    def remove(self, workpiece: int) -> None:
        """Take one that is inside out of the shop, for good."""
        if spot := self.spots.pop(workpiece):
            self.free[spot.room] += 1
        self.inside.remove(workpiece)

    def find_way_out(self) -> bool:
        """Move the jobs inside until every machine is free. If no way is found, they stay where they are."""
        first, seen = len(self.acts), set[frozenset[object]]()
        path: list[tuple[int, Iterator[Act]]] = []
        for _ in range(_MOST_TRIES):
            self.let_through()
            if not self.in_the_way():
                return True
            if (key := frozenset((each, self.steps[each], self.spots[each]) for each in self.inside)) not in seen:
                seen.add(key)
                path.append((len(self.acts), iter(self._open_acts(sorted(self.inside)))))
            if not self._take_next(path):
                break
        self.back_to(first)
        return False

    def _take_next(self, path: list[tuple[int, Iterator[Act]]]) -> bool:
        while path:
            length, untried = path[-1]
            self.back_to(length)
            if act := next(untried, None):
                self.do(act)
                return True
            path.pop()
        return False

    def _open_acts(self, workpieces: Iterable[int]) -> list[Act]:
        """Of acts that differ only in their vehicle or crew, one."""
        acts = (act for index in workpieces for act in self.choices(index) if self.allows(act))
        return list({(act.place, act.kind, act.room, act.target): act for act in acts}.values())

    def _runs_through(self, workpiece: int) -> bool:
        length = len(self.acts)
        while workpiece in self.inside:
            acts = [act for act in self.choices(workpiece) if self.allows(act)]
            if not (onward := [act for act in acts if act.room == NONE or self.movement.is_machine(act.room)]):
                self.back_to(length)
                return False
            self.do(onward[0])
        return True

    def _put(self, act: Act, spot: Whereabouts | None, direction: int) -> None:
        workpiece = act.place.workpiece
        for end, change in ((act.origin, direction), (act.target, -direction)):
            if end and end.room != NONE:
                self.free[end.room] += change
        self.steps[workpiece] += direction * (act.kind == PROCESS)
        self.spots[workpiece] = spot
        if spot and spot.room != NONE:
            self.inside.add(workpiece)
        else:
            self.inside.discard(workpiece)

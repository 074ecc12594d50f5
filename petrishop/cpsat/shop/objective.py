"""The terms of a shop's objective. Each equals its value in any solution, as `tariff.measure` works it out."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from ortools.sat.python.cp_model import LinearExpr

from petrishop.cpsat.shop.model import Hinted, ShopModel
from scenarios.shop.objective import TERMS, Objective
from scenarios.shop.parts import Order, StepKey
from scenarios.shop.tariff import past_setups


def rank_sums(model: ShopModel, goal: Objective, planned: dict[StepKey, int]) -> list[Hinted]:
    """For each rank. `planned` has the start of each step in the plan before."""
    terms = _Terms(model, planned)
    values = {name: _sum((1, each) for each in terms.parts[name]()) for name in TERMS if goal.counts(name)}
    return [
        _sum((weight, values[name]) for name, weight in zip(TERMS, rank.weights, strict=True) if weight)
        for rank in goal.ranks
    ]


def _sum(parts: Iterable[tuple[int, Hinted]]) -> Hinted:
    weighted = [_times(*each) for each in parts]
    return Hinted(LinearExpr.sum([each.value for each in weighted]), sum(each.hint for each in weighted))


def _times(weight: int, part: Hinted) -> Hinted:
    return Hinted(weight * part.value, weight * part.hint)


def _less(time: Hinted, other: int) -> Hinted:
    return Hinted(time.value - other, time.hint - other)


class _Terms:
    def __init__(self, model: ShopModel, planned: dict[StepKey, int]) -> None:
        self._model, self._planned, layout = model, planned, model.layout
        times = [time for each in layout.orders for time in (each.due, each.deadline, each.past_end) if time]
        waits = [task.step.wait for task in model.tasks.values()]
        self._most = model.horizon + max([0, *waits]) + 2 * max(map(abs, [0, *times, *planned.values()]))
        leaves: dict[Order, list[Hinted]] = defaultdict(list)
        for place, task in model.tasks.items():
            if place.step == len(layout.workpieces[place.workpiece].steps) - 1:
                leaves[layout.order(place)].append(_less(Hinted(task.end, task.hint.end), -task.step.wait))
        self._ends = {order: self._end(order, leaves[order]) for order in layout.orders}
        counted = [(order, end) for order, end in self._ends.items() if order.counts]
        late = [(order.weight, _less(end, order.due)) for order, end in counted if order.due is not None]
        over = [_less(end, order.deadline) for order, end in counted if order.deadline is not None]
        self.parts: dict[str, Callable[[], Iterable[Hinted]]] = {
            "makespan": lambda: [self._highest(list(self._ends.values()))],
            "tardiness": lambda: (_times(weight, self._excess(each)) for weight, each in late),
            "flowtime": lambda: (_less(end, order.release) for order, end in counted),
            "late": lambda: (self._is_positive(each) for _, each in late),
            "earliness": lambda: (_times(weight, self._excess(_times(-1, each))) for weight, each in late),
            "setups": self._setups,
            "missed": lambda: map(self._is_positive, over),
            "overrun": lambda: map(self._excess, over),
            "moves": self._moves,
        }

    def _end(self, order: Order, leaves: list[Hinted]) -> Hinted:
        """A single workpiece ends after its own past."""
        is_plain = leaves and len(order.workpieces) == 1
        return leaves[0] if is_plain else self._highest([*leaves, Hinted(order.past_end, order.past_end)])

    def _highest(self, parts: list[Hinted]) -> Hinted:
        hint = max(each.hint for each in parts)
        highest = self._model.integer(0, self._most, hint)
        self._model.add_max_equality(highest, [each.value for each in parts])
        return Hinted(highest, hint)

    def _excess(self, part: Hinted) -> Hinted:
        return self._highest([part, Hinted(0, 0)])

    def _is_positive(self, part: Hinted) -> Hinted:
        is_positive = self._model.boolean(part.hint > 0)
        self._model.add(part.value > 0).only_enforce_if(is_positive)
        self._model.add(part.value <= 0).only_enforce_if(~is_positive)
        return Hinted(is_positive, part.hint > 0)

    def _setups(self) -> Iterator[Hinted]:
        past = past_setups(self._model.layout)
        yield Hinted(past, past)
        yield from self._model.setups
        for task in self._model.tasks.values():
            for way, is_chosen in task.chosen.items():
                yield _times(way.setup_time, Hinted(is_chosen, way == task.hint.way))

    def _moves(self) -> Iterator[Hinted]:
        for place, task in self._model.tasks.items():
            if place in self._planned:
                later = _less(Hinted(task.start, task.hint.start), self._planned[place])
                yield self._highest([later, _times(-1, later)])

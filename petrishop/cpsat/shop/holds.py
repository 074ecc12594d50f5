"""No more jobs hold a room at once than it has places, even within a tick.

Jobs move one at a time. So a place that is freed at some time can be claimed at that time only in a later turn.
"""

from itertools import chain, combinations
from typing import NamedTuple

from ortools.sat.python.cp_model import IntervalVar, IntVar, LiteralT

from ctpn.unfolding import NONE
from petrishop.cpsat.shop.model import Hinted, Moment, ShopModel, negated


class Flag(NamedTuple):
    """A literal or the constant 0, and its value in the hint."""

    value: IntVar | int
    hint: bool


NEVER = Flag(0, hint=False)


class Hold(NamedTuple):
    """Something is taken up from one moment until another, for `least` ticks or more."""

    workpiece: int  # NONE if it is not in a job's own order
    since: Moment
    until: Moment
    is_there: LiteralT = True
    is_hinted: bool = True
    least: int = 0
    is_kept: Flag = NEVER  # whether the job's next hold takes it over, so that it is never free


def limit_by_pairs(model: ShopModel, holds: list[Hold], size: int) -> None:
    """A literal orders each two holds on one place, in time and in turn. A job's own are in order already."""
    pairs = combinations(range(len(holds)), 2)
    rivals = ((one, other) for one, other in model.in_time(pairs) if not _are_of_one_job(holds[one], holds[other]))
    if size == 1:
        for first, second in ((holds[one], holds[other]) for one, other in rivals):
            is_first = model.boolean(_is_hinted_before(first, second))
            _order(model, first, second, is_first, first.is_there, second.is_there)
            _order(model, second, first, ~is_first, first.is_there, second.is_there)
        return
    places = [[model.boolean(place == hint) for place in range(size)] for hint in _hinted_places(holds, size)]
    for hold, own in zip(holds, places, strict=True):
        model.add_exactly_one(negated(hold.is_there), *own)
    for one, other in rivals:
        orders = []
        for first, second in ((holds[one], holds[other]), (holds[other], holds[one])):
            orders.append(model.boolean(_is_hinted_before(first, second)))
            _order(model, first, second, orders[-1])
        for mine, theirs in zip(places[one], places[other], strict=True):
            model.add_bool_or(~mine, ~theirs, *orders)


def _are_of_one_job(first: Hold, second: Hold) -> bool:
    return first.workpiece == second.workpiece != NONE


def _order(model: ShopModel, first: Hold, second: Hold, *given: LiteralT) -> None:
    model.add(second.since.time >= first.until.time).only_enforce_if(*given)
    model.in_turn(first.until, second.since, *given)


def _is_hinted_before(first: Hold, second: Hold) -> bool:
    return first.is_hinted and second.is_hinted and first.until.hinted_order < second.since.hinted_order


def _hinted_places(holds: list[Hold], size: int) -> list[int]:
    """NONE for a hold that the hint does not have. A job keeps its place if it can."""
    places, last = [NONE] * len(holds), dict[int, Hold]()
    for at, hold in sorted(enumerate(holds), key=lambda each: each[1].since.hinted_order):
        if hold.is_hinted:
            own = (place for place, each in last.items() if _are_of_one_job(each, hold))
            free = (place for place in range(size) if place not in last or _is_hinted_before(last[place], hold))
            places[at] = next(chain(own, free))
            last[places[at]] = hold
    return places


class FineClock:
    """A time on which each tick has room for every turn. The model stays small, but the solver searches it poorly."""

    def __init__(self, model: ShopModel) -> None:
        self._model = model
        self._made: dict[Moment, Hinted] = {}

    def limit(self, holds: list[Hold], size: int) -> None:
        """No more than `size` of them overlap."""
        intervals = list(map(self._interval, holds))
        if size == 1:
            self._model.add_no_overlap(intervals)
        else:
            self._model.add_cumulative(intervals, [1] * len(intervals), size)

    def _interval(self, hold: Hold) -> IntervalVar:
        model, since, until = self._model, self._at(hold.since), self._freed(hold)
        least = max(0, model.turns * (hold.least - 1)) + isinstance(hold.is_kept.value, int)
        most = model.turns * (hold.until.latest + 1 - hold.since.earliest)
        size = model.integer(least, max(least, most), until.hint - since.hint if hold.is_hinted else least)
        return model.new_optional_interval_var(since.value, size, until.value, hold.is_there, "")

    def _at(self, moment: Moment) -> Hinted:
        turns = self._model.turns
        if moment.turn is None:
            return Hinted(turns * moment.time, turns * moment.hint)
        if moment not in self._made:
            hint = turns * moment.hint + moment.hinted_turn
            fine = self._model.integer(turns * moment.earliest, turns * (moment.latest + 1), hint)
            self._model.add(fine == turns * moment.time + moment.turn)
            self._made[moment] = Hinted(fine, hint)
        return self._made[moment]

    def _freed(self, hold: Hold) -> Hinted:
        """From when its place can be claimed again."""
        until = self._at(hold.until)
        if hold.until.turn is None:
            return until
        if isinstance(hold.is_kept.value, int):
            return Hinted(until.value + 1, until.hint + 1)
        model, hint = self._model, until.hint + 1 - hold.is_kept.hint
        freed = model.integer(0, model.turns * (hold.until.latest + 1), hint)  # an interval's end has one variable
        model.add(freed + hold.is_kept.value == until.value + 1)
        return Hinted(freed, hint)

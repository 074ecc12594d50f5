"""Name what is wrong with a firing sequence, by replaying it on the interpreter."""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from ctpn import Binding, FiringError, Interpreter, NetError, Uniform
from ctpn.goal import wanted_colours
from ctpn.listing import from_plain
from scenarios.errors import unknown
from scenarios.net.data import NetProblem
from scenarios.scenario import Row
from scenarios.units import exact, plain


def violations(problem: NetProblem, rows: Sequence[Row]) -> list[str]:
    """The first firing that cannot happen, since the marking is unknown after it; or else each unmet finish."""
    run = Interpreter(problem.net)
    for number, row in enumerate(rows, 1):
        try:
            _fire(problem, run, row)
        except FiringError as error:
            return [f"firing {number}: {error}"]
    found, marking = [], run.marking
    for place, tokens in problem.finish.items():
        wanted = wanted_colours(problem.net, place, tokens)
        held = Counter(token.colour for token in marking[place].elements())
        if isinstance(wanted, int) and held.total() != wanted:
            found.append(f"unfinished: place {place!r} ends with {held.total()} tokens, not {wanted}")
        elif not isinstance(wanted, int) and held != wanted:
            found.append(f"unfinished: place {place!r} ends with {dict(held)}, not {dict(wanted)}")
    return found


def _fire(problem: NetProblem, run: Interpreter, row: Row) -> None:
    transitions, scale = problem.net.transitions, problem.ticks_per_unit
    if (name := str(row["transition"])) not in transitions:
        raise FiringError(unknown("transition", name, transitions))
    binding = _binding(run, name, row["binding"])
    start, end = (exact(row[column], column) * scale for column in ("start", "end"))
    if not all(math.isclose(time, round(time), rel_tol=1e-14, abs_tol=1e-6) for time in (start, end)):
        raise FiringError(f"{binding} runs from {row['start']} to {row['end']}, which is finer than the net's ticks")
    start, end, earliest = round(start), round(end), run.ready(binding)
    if earliest is not None and start < earliest:
        raise FiringError(f"{binding} cannot start at {row['start']}, before {plain(Fraction(earliest, scale))}")
    if end < start:
        raise FiringError(f"{binding} ends before it starts")
    delay, has_journey = binding.delay, bool(binding.tables and binding.tables.delay)
    if isinstance(delay, Uniform) and (end - start < delay.low or (end - start > delay.high and not has_journey)):
        raise FiringError(f"{binding} lasts {end - start} ticks, not {delay.low} to {delay.high}")
    try:
        run.fire(binding, start, end)
    except FiringError as error:
        raise FiringError(f"{error} (in ticks, {scale} to the unit)" if scale > 1 else str(error)) from None


def _binding(run: Interpreter, transition: str, values: dict[str, object]) -> Binding:
    """A record is stored as a bare list, so a binding with one is looked for among those that are pending."""
    wanted = {name: from_plain(value) for name, value in values.items()}
    found = run.net.transitions[transition]
    if wanted.keys() != set(found.variables):
        raise FiringError(f"transition {transition!r} needs values for {', '.join(found.variables) or 'no variable'}")
    if not any(isinstance(value, tuple) for value in wanted.values()):
        try:
            return found.bind(**wanted)
        except (LookupError, TypeError, NetError):  # the net's own functions need not know a value that never occurs
            raise FiringError(f"transition {transition!r} does not allow {wanted}") from None
    for _, binding in run.pending():
        if binding.transition is found and binding.values == wanted:
            return binding
    raise FiringError(f"transition {transition!r} lacks a token for {wanted}, or does not allow it")

"""A benchmark file as lines of numbers, and the one instance to take where it holds several."""

import re
from decimal import Decimal
from typing import NamedTuple

from scenarios.errors import InputError, unknown
from scenarios.notices import notify
from scenarios.units import Number

_NUMBER = re.compile(r"[-+]?([0-9]{1,30}([.,][0-9]{0,30})?|\.[0-9]{1,30})([eE][-+]?[0-9]{1,2})?")
_INSTANCE = re.compile(r"(?i)\s*instance\s+(\S+)\s*")
_TAILLARD = re.compile(r"(?i)\s*(nb|number) of jobs\s*,.*")
_LABEL = re.compile(r"(?i)\s*(times|machines|processing times)\s*:?\s*")
_COUNT = r"(?im)^\W*(?:num|number|nb|no)\.?(?: of)? {}\s*[:=]\s*([0-9]{{1,9}})\s*$"


class Line(NamedTuple):
    number: int
    values: list[Number]


class Numbers(NamedTuple):
    header: Line
    rows: list[Line]
    labels: set[str]  # the words that stand among the rows, such as Taillard's "times"
    ends_cleanly: bool


def chosen_instance(text: str, wanted: object) -> tuple[str, str | None]:
    """The text with every line outside the instance emptied, so that lines keep their numbers; and its name."""
    lines = text.split("\n")
    starts = {found[1]: at for at, line in enumerate(lines) if (found := _INSTANCE.fullmatch(line))}
    headers = [at for at, line in enumerate(lines) if _TAILLARD.fullmatch(line)]
    starts = starts or {str(turn): at for turn, at in enumerate(headers, 1)}
    if wanted is None and len(starts) > 1:
        listed, first = ", ".join(starts), next(iter(starts))
        raise InputError(f"the file holds {len(starts)} instances: {listed}; choose one, like --instance {first}")
    if wanted is None:
        return text, None
    by_turn = {str(turn): name for turn, name in enumerate(starts, 1)}
    if not (name := str(wanted) if str(wanted) in starts else by_turn.get(str(wanted))):
        raise InputError(unknown("instance", wanted, starts) if starts else "--instance is for a file of several")
    end = min((at for at in starts.values() if at > starts[name]), default=len(lines))
    return "\n" * starts[name] + "\n".join(lines[starts[name] : end]) + "\n" * (end < len(lines)), name


def numbers_of(text: str) -> Numbers:
    lines: list[Line] = []
    labels = set()
    for number, line in enumerate(text.split("\n"), 1):
        words = line.partition("#")[0].replace("−", "-").split()
        odd = [word for word in words if not _NUMBER.fullmatch(word)]
        if words and not odd:
            lines.append(Line(number, [int(w) if w.isdigit() else Decimal(w.replace(",", ".")) for w in words]))
        elif lines and (label := _LABEL.fullmatch(line)):
            labels.add(label[1].casefold())
        elif lines and odd and not re.fullmatch(r"\++( ?EOF ?\++)?|END OF DATA", line.strip()):  # OR-Library's rules
            raise InputError(f"line {number}: {odd[0][:40]!r} is not a number")
    if not lines:
        raise InputError("line 1: found no header with the number of jobs and the number of machines")
    header = _header_in_words(text, lines) or lines.pop(0)
    return Numbers(header, lines, labels, text[-1].isspace())


def _header_in_words(text: str, lines: list[Line]) -> Line | None:
    """Such as `#Num of jobs: 2` and `#Num of machines: 2`, where there is no line of just those numbers."""
    jobs, machines = (re.search(_COUNT.format(what), text[:5000]) for what in ("jobs", "machines"))
    if jobs and machines and int(jobs[1]) == len(lines):
        return Line(text.count("\n", 0, jobs.start(1)) + 1, [int(jobs[1]), int(machines[1])])
    return None


def without_job_numbers(rows: list[Line], name: str) -> list[Line]:
    """Rows of pairs may each begin with their own number."""
    firsts = [row.values[0] for row in rows]
    counts_up = len(rows) > 1 and firsts in (list(range(len(rows))), list(range(1, len(rows) + 1)))
    if not counts_up or any(len(row.values) % 2 == 0 or len(row.values) < 3 for row in rows):
        return rows
    notify(f"{name}: the first number of lines {rows[0].number} to {rows[-1].number} is read as that of the job.")
    return [Line(number, values[1:]) for number, values in rows]

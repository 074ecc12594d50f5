"""A column of priorities, as weights. A priority is a rank: the less, the more urgent."""

import re
from collections.abc import Collection

from scenarios.errors import InputError
from scenarios.readers.record import Record
from scenarios.readers.table import Table
from scenarios.units import Exact, plain, signed

_WORDS = {
    "rush|urgent|critical|emergency|hot|expedite|express|asap|highest|very high|top": 0,
    "high|h|a|important|yes": 1,
    "medium|med|m|b|normal|standard|regular|no": 2,
    "low|l|c": 3,
    "lowest|very low|d": 4,
}


def rank_in(record: Record) -> Exact | None:
    if (text := record.word("priority")) is None:
        return None
    if (number := record.table.values.number(record.cell("priority"), "priority")) is not None:
        return signed(number, "the priority")
    if found := re.fullmatch(r"(?:p|prio|priority)? ?(\d{1,6})(\W.*)?", text.casefold()):
        return int(found[1])
    for words, rank in _WORDS.items():
        if re.fullmatch(words, text.casefold()):
            return rank
    raise InputError(f"the priority {text[:40]!r} is neither a number nor a word such as high, medium or low")


def weights_of(ranks: Collection[Exact], table: Table, top: Exact | None = None) -> dict[Exact, Exact]:
    """The last rank weighs 1, and each step before it one more. Beside other jobs, rank 1 weighs as their `top`."""
    last = max(ranks) if top is None else top
    weights = {rank: max(1, last + 1 - rank) for rank in sorted(ranks)}
    written = {rank_in(record): record.name("priority") for record in table.records if record.has("priority")}
    shown = list(weights) if len(weights) < 7 else [min(weights), max(weights)]
    reading = ", ".join(f"{written[rank]} weighs {plain(weights[rank])}" for rank in shown)
    header = table.header_of("priority")
    table.tell(
        f"{header!r} is read as a rank, the first being the most urgent: {reading}. "
        f'If its numbers are weights, where more is more urgent, give --column "weight={header}"'
    )
    return weights

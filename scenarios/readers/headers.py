"""The tables that petrishop reads, their columns, and what people call those."""

import re
import unicodedata
from typing import NamedTuple

from scenarios.calendar import unit_in

_SYNONYMS = {
    "job": "work order, wo, production order, manufacturing order, order, lot, part",
    "operation": "op, task",
    "sequence": "seq, step, op seq, operation seq, operation sequence",
    "machine": "resource, work center, work centre, workstation, station, equipment",
    "duration": "processing time, process time, proc time, run time, operation time, cycle time, time, minutes, hours",
    "release": "earliest start, ready, available, available from, arrival, released",
    "due": "deadline, due by, due at, delivery, promise, promised, need by",
    "weight": "priority, importance, penalty, tardiness weight, priority weight",
    "family": "setup family, product family, setup group, setup class, group, colour, color",
    "quantity": "qty, lot size, copies, units, count, amount, pieces, pcs, order qty, order quantity, qty ordered, "
    "quantity ordered, pick qty, pick quantity",
    "from": "from family, from colour, from color, previous, previous family, prev, family from, before",
    "to": "to family, to colour, to color, next, next family, family to, after",
    "setup": "duration, changeover, setup duration, time, minutes, hours",
    "start": "from, begin, begins, starts, down from",
    "end": "to, until, finish, ends, stop, down until",
    "order": "sales order, customer order, so",
    "sku": "product, item, article, part, material",
    "arrival": "release, order date, order time, arrives, received, placed, arrived",
    "late": "urgent, emergency",
    "zone": "pick zone, robot, area",
    "tote": "bin, bay, column",
    "compartment": "slot, level, shelf",
    "stock": "on hand, quantity, qty, inventory, available, units, qty on hand, quantity on hand",
    "event": "type, kind, action, event type",
    "instance": "problem, name",
    "bestknown": "upper bound, optimum, best",
    "batch": "",
    "copy": "",
    "transition": "",
    "binding": "",
}
_SUFFIXES = ("", "id", "no", "nr", "num", "number", "name", "code", "time", "date", "datetime")


class Schema(NamedTuple):
    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


OPERATIONS = Schema(
    "operations",
    ("job", "machine", "duration"),
    ("operation", "sequence", "release", "due", "weight", "family", "quantity"),
)
SETUPS = Schema("setups", ("machine", "from", "to", "setup"))
DOWNTIME = Schema("downtime", ("machine", "start", "end"))
ROBOT_DOWNTIME = Schema("downtime", ("zone", "start", "end"))
ORDERS = Schema("orders", ("order", "sku"), ("quantity", "arrival", "late"))
LOCATIONS = Schema("locations", ("sku", "zone", "tote", "compartment"), ("stock",))


def _spellings(field: str) -> dict[str, int]:
    """0 for the field's own name, 1 for that with a suffix such as "id", and 2 for a synonym."""
    synonyms = [word.replace(" ", "") for word in _SYNONYMS[field].split(", ") if word]
    timed = field in ("release", "due", "arrival", "start", "end", "setup", "duration")
    suffixes = [suffix for suffix in _SUFFIXES if not suffix or timed == suffix.startswith(("time", "date"))]
    return {word + end: 2 for word in synonyms for end in suffixes} | {field + end: int(end != "") for end in suffixes}


SPELLINGS = {field: _spellings(field) for field in _SYNONYMS}
_KNOWN = frozenset().union(*SPELLINGS.values())


def parse_header(cell: object) -> tuple[str, str | None]:
    """A header without case, spacing or remarks in brackets, and the time unit that it names."""
    text = unicodedata.normalize("NFKC", str(cell)[:200]).casefold()
    words, remark = (re.findall(r"[^\W_]+", part) for part in [*re.split(r"[(\[]", text, maxsplit=1), ""][:2])
    unit = "minutes" if remark == ["m"] else next(filter(None, map(unit_in, remark + words[-1:])), None)
    if re.search(r"\b(ms|millisec\w*|months?|years?|shifts?)\b|^(mm|min) (ss|sec)$", " ".join(remark)):
        unit = " ".join(remark)  # one that cannot be converted
    if len(words) > 1 and unit_in(words[-1]):
        words = words[: -2 if words[-2] == "in" else -1]
    return "".join(words), unit


def is_known_header(cell: object) -> bool:
    return parse_header(cell)[0] in _KNOWN

"""Read a problem from a file, a DataFrame or a name."""

import os
import re
from collections.abc import Mapping
from copy import copy
from pathlib import Path
from typing import Any, cast

import numpy as np

from scenarios.builtin import BUILT_IN
from scenarios.errors import InputError, located, unknown
from scenarios.net.data import NetProblem
from scenarios.notices import taking_notes
from scenarios.readers.assembly import TABLES, Fields, Tables
from scenarios.readers.benchmark import parse_benchmark
from scenarios.readers.benchmark_json import parse_benchmark_json
from scenarios.readers.benchmark_names import is_benchmark_name, named_benchmark
from scenarios.readers.fields import build
from scenarios.readers.kinds import refuse_markup
from scenarios.readers.net_file import refuse_bare_net, refuse_options
from scenarios.readers.options import Reading
from scenarios.readers.scenario_file import read_scenario
from scenarios.readers.sheets import text_sheet
from scenarios.readers.sources import folder_sheets, sheets_of
from scenarios.readers.text import decode, parse_json, read_bytes
from scenarios.readers.travel import with_named_side
from scenarios.readers.workbooks import is_workbook, workbook_sheets
from scenarios.registry import Problem, from_stored
from scenarios.shop.data import SETTINGS, Shop
from scenarios.warehouse.data import Geometry, Warehouse


def read(
    source: Any,
    *,
    setups: Any = None,
    downtime: Any = None,
    locations: Any = None,
    objective: str | None = None,
    online: bool | None = None,
    operators: Any = None,
    pause: bool | None = None,
    **options: Any,
) -> Problem:
    """A problem from tables, a folder of them, a benchmark file, a scenario file, a saved run, or a built-in name.

    Each table is a path or a DataFrame; there are also `orders`, `routings`, `work_centres`, `shifts`, `holidays`,
    `tools` and `travel`. `operators` is a table, or the number of which each operation holds one. `buffers`,
    `max_wait`, `vehicles` and `station` are as in `Shop`, and `travel` may be too. The options are `start`,
    `time_unit`, `date_order`, `decimal`, `encoding`, `columns`, `quantity` and `instance`; see docs/tables.md.
    """
    own = {name: options.pop(name, None) for name in SETTINGS}
    if isinstance(travel := options.get("travel"), Mapping | list | tuple | np.ndarray):
        own["travel"] = travel.tolist() if isinstance(travel, np.ndarray) else travel
        del options["travel"]
    elif travel is not None and hasattr(travel, "columns"):
        options["travel"] = with_named_side(travel)
    is_count = isinstance(operators, int) or str(operators).isdigit()
    given = dict(
        options, setups=setups, downtime=downtime, locations=locations, operators=None if is_count else operators
    )
    chosen = dict(objective=objective, online=online, operators=int(operators) if is_count else None, may_pause=pause)
    with taking_notes() as notebook:
        problem = _read(source, _without_none(given), _without_none(chosen | own))
    problem = copy(problem)  # it may be the caller's own
    problem.origin += notebook.origin
    return problem


def as_problem(source: Any) -> Problem:
    return source if isinstance(source, Problem) else read(source)


def _without_none(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _read(source: Any, given: dict[str, Any], chosen: Fields) -> Problem:
    """`given` holds tables and how they are written, and `chosen` fields of a shop that go before the source's."""
    is_path = isinstance(source, str | os.PathLike)
    if "objective" in chosen:
        chosen["tie_break"] = None
    if is_path and Path(source).suffix.casefold() == ".toml":
        problem = read_scenario(_existing(Path(source)), given, chosen)
    else:
        problem = _read_with_tables(source, given, chosen)
    with located(source if is_path else problem.name):
        if isinstance(problem, NetProblem):
            refuse_options(given)
        if not isinstance(problem, Shop):
            _refuse_chosen(problem, chosen)
    return problem


def _refuse_chosen(problem: Warehouse | NetProblem, chosen: Fields) -> None:
    objective = chosen.get("objective")
    if chosen.get("online"):
        raise InputError("only a shop can be online")
    if isinstance(problem, NetProblem) and objective not in (None, "makespan"):
        raise InputError(f"a net's objective is always makespan, not {objective!r}; --objective is for shops")
    if isinstance(problem, Warehouse) and objective:
        raise InputError("a warehouse's objective is always travel; --objective is for shops")
    for name in chosen.keys() - {"objective", "tie_break", "online"}:
        raise InputError(f"--{name.removeprefix('may_').replace('_', '-')} is for shops")


def _read_with_tables(source: Any, given: dict[str, Any], chosen: Fields) -> Problem:
    if isinstance(source, str | os.PathLike) and os.path.isfile(os.path.join(source, "problem.json")):  # noqa: PTH113, PTH118
        source = _read_main(Path(source) / "problem.json", Tables(Reading(), {}))
    if isinstance(source, NetProblem):  # its options are refused whole, so their values are not judged
        return source
    sources = {name: given[name] for name in given if name in TABLES}
    tables = Tables(build(Reading, {name: given[name] for name in given if name not in sources}), sources)
    found = _read_main(source, tables)
    if tables.reading.instance is not None:
        raise InputError(f"{source}: --instance is for a benchmark file of several")
    if isinstance(found, NetProblem | Warehouse):
        return found if isinstance(found, NetProblem) else tables.warehouse(found)
    if isinstance(found, Shop) and not (given or chosen):
        return found
    return tables.shop((vars(found) if isinstance(found, Shop) else found) | chosen)


def _read_main(source: Any, tables: Tables) -> Problem | Fields:
    """A shop in tables is not whole yet, and comes as its fields so far."""
    if isinstance(source, Problem):
        return source
    if not isinstance(source, str | os.PathLike):
        tables.sheets = sheets_of(source, tables.reading, "problem")
        return _from_tables(tables, None)
    if not os.path.isfile(source) and str(source) in BUILT_IN:  # noqa: PTH113  Path.is_file raises on odd names
        return BUILT_IN[str(source)]()
    if not os.path.isfile(source) and is_benchmark_name(str(source)):  # noqa: PTH113
        return named_benchmark(str(source))
    path = _existing(Path(source))
    if path.is_dir():
        tables.sheets = folder_sheets(path, tables.reading)
        return _from_tables(tables, path.resolve().name)
    content = read_bytes(path)
    with located(path):
        refuse_bare_net(path, content)
        if is_workbook(content):
            tables.sheets = workbook_sheets(content, str(path))
        elif whole := _read_text(decode(content, tables.reading.encoding, path), path, tables):
            return whole
    return _from_tables(tables, path.stem)


def _read_text(text: str, path: Path, tables: Tables) -> Problem | None:
    """None if it is a table, which `tables` then has."""
    if path.suffix.casefold() == ".json" or text.lstrip().startswith(("{", "[{")):
        document = parse_json(text)
        if isinstance(document, dict) and "past" in document:
            return cast(Problem, from_stored(document).problem)
        return Shop(parse_benchmark_json(document, path.name), name=path.stem)
    refuse_markup(text)
    if re.search(r"(?m)^\[(\[jobs\]|shop|warehouse|tables|net)\]\s*$", text[:100_000]):
        raise InputError("this is a scenario file, so its name must end in .toml")
    if _is_benchmark(text, path):
        instance, tables.reading.instance = tables.reading.instance, None
        return parse_benchmark(text, path.stem, instance)
    tables.sheets = [text_sheet(text, str(path), tables.reading)]
    return None


def _is_benchmark(text: str, path: Path) -> bool:
    """A benchmark has an early line of numbers with only spaces or tabs between, and no header above it."""
    top = "\n".join(line[:200].partition("#")[0] for line in text[:100_000].split("\n"))
    numbers = re.search(r"(?m)^[^\S\n]*[0-9]+([^\S\n]+[0-9][0-9.,]*)+[^\S\n]*$", top)
    above = top[: numbers.start()] if numbers else top
    has_header = re.search(r"(?im)^(?!.*\b(nb|number) of\b).*\w\W*[,;\t|].*\w.*$", above)
    if numbers:
        if re.search(r"(?im)^\s*instance\s+\S+\s*$", above):
            return True
        return not has_header or ("\t" not in has_header[0] and path.suffix.casefold() not in (".csv", ".tsv"))
    return not has_header and path.suffix.casefold() not in (".csv", ".tsv", ".xlsx")


def _from_tables(tables: Tables, name: str | None) -> Warehouse | Fields:
    if tables.hold_a_shop():
        return tables.jobs() | {"name": name or "shop"}
    orders, locations = tables.orders_and_locations(Geometry())
    with located(tables.sheets[0].place):
        return Warehouse(orders, locations, name=name or "warehouse")


def _existing(path: Path) -> Path:
    if os.path.exists(path):  # noqa: PTH110
        return path
    if not path.suffix and len(path.parts) == 1:
        raise InputError(f"{path}: no such file, and an {unknown('problem', str(path), BUILT_IN)}")
    try:
        beside = [each.name for each in path.parent.iterdir()]
    except (OSError, ValueError):
        beside = []
    _, found, nearest = unknown("file", path.name, beside).partition("; did you mean")
    raise InputError(f"{path}: no such file{found}{nearest}")

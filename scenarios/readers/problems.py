"""Read a problem from a file, a DataFrame or a name."""

import os
import re
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

from scenarios.builtin import BUILT_IN
from scenarios.errors import InputError, located, unknown
from scenarios.net.data import NetProblem
from scenarios.notices import taking_notes
from scenarios.readers.assembly import Tables
from scenarios.readers.benchmark import parse_benchmark
from scenarios.readers.benchmark_json import parse_benchmark_json
from scenarios.readers.benchmark_names import is_benchmark_name, named_benchmark
from scenarios.readers.fields import build
from scenarios.readers.kinds import refuse_markup
from scenarios.readers.net_file import refuse_options
from scenarios.readers.options import Reading
from scenarios.readers.scenario_file import read_scenario
from scenarios.readers.sheets import text_sheet
from scenarios.readers.sources import sheets_of
from scenarios.readers.text import decode, parse_json, read_bytes
from scenarios.readers.workbooks import is_workbook, workbook_sheets
from scenarios.registry import Problem, from_stored
from scenarios.shop.data import Shop
from scenarios.warehouse.data import Geometry, Warehouse


def read(
    source: Any,
    *,
    setups: Any = None,
    downtime: Any = None,
    locations: Any = None,
    objective: str | None = None,
    online: bool | None = None,
    **options: Any,
) -> Problem:
    """A problem from tables, a benchmark file, a scenario file (TOML), a saved run, or a built-in name.

    Each table is a path or a DataFrame. The options are `start`, `time_unit`, `date_order`, `decimal`,
    `encoding`, `columns`, `quantity` and `instance`; docs/tables.md describes them.
    """
    given = dict(options, setups=setups, downtime=downtime, locations=locations)
    given = {name: value for name, value in given.items() if value is not None}
    with taking_notes() as notebook:
        problem = _read(source, given, objective, online)
    problem = copy(problem)  # it may be the caller's own
    problem.origin += notebook.origin
    return problem


def _read(source: Any, given: dict[str, Any], objective: str | None, online: bool | None) -> Problem:
    if isinstance(source, str | os.PathLike) and Path(source).suffix.casefold() == ".toml":
        problem = read_scenario(_existing(Path(source)), given)
    else:
        problem = _read_with_tables(source, given)
    with located(source if isinstance(source, str | os.PathLike) else problem.name):
        if online and not isinstance(problem, Shop):
            raise InputError("only a shop can be online")
        if isinstance(problem, Shop) and online is not None:
            problem = replace(problem, online=online)
        if isinstance(problem, NetProblem):
            refuse_options(given)
            if objective not in (None, "makespan"):
                raise InputError(f"a net's objective is always makespan, not {objective!r}; --objective is for shops")
            return problem
        if objective is None:
            return problem
        if not isinstance(problem, Shop):
            raise InputError("a warehouse's objective is always travel; --objective is for shops")
        return replace(problem, objective=objective)


def as_problem(source: Any) -> Problem:
    return source if isinstance(source, Problem) else read(source)


def _read_with_tables(source: Any, given: dict[str, Any]) -> Problem:
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):  # noqa: PTH112
        source = _read_main(source, Tables(Reading(), {}))
    if isinstance(source, NetProblem):  # its options are refused whole, so their values are not judged
        return source
    sources = {name: given[name] for name in given if name in ("setups", "downtime", "locations")}
    tables = Tables(build(Reading, {name: given[name] for name in given if name not in sources}), sources)
    problem = _read_main(source, tables)
    if tables.reading.instance is not None:
        raise InputError(f"{problem.name}: --instance is for a benchmark file of several")
    return problem if isinstance(problem, NetProblem) else tables.complete(problem)


def _read_main(source: Any, tables: Tables) -> Problem:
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
    path = path / "problem.json" if path.is_dir() else path
    content = read_bytes(path)
    with located(path):
        if path.suffix.casefold() == ".pnml" or b"<pnml" in content[:1000]:
            raise InputError(
                "a PNML file does not say when its net has finished, so it needs a scenario file (.toml) with [net], "
                f'file = "{path.name}" and finish = {{ PLACE = TOKENS }}'
            )
        if is_workbook(content):
            tables.sheets = workbook_sheets(content, str(path))
        else:
            text = decode(content, tables.reading.encoding, path)
            if path.suffix.casefold() == ".json" or text.lstrip().startswith(("{", "[{")):
                document = parse_json(text)
                if isinstance(document, dict) and "past" in document:
                    return from_stored(document).problem
                return Shop(parse_benchmark_json(document, path.name), name=path.stem)
            refuse_markup(text)
            if re.search(r"(?m)^\[(\[jobs\]|shop|warehouse|tables|net)\]\s*$", text[:100_000]):
                raise InputError("this is a scenario file, so its name must end in .toml")
            if _is_benchmark(text, path):
                instance, tables.reading.instance = tables.reading.instance, None
                return parse_benchmark(text, path.stem, instance)
            tables.sheets = [text_sheet(text, str(path), tables.reading)]
    return _from_tables(tables, path.stem)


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


def _from_tables(tables: Tables, name: str | None) -> Problem:
    if tables.hold_a_shop():
        jobs = tables.jobs()
        with located(tables.sheets[0].place):
            return Shop(jobs, name=name or "shop")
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

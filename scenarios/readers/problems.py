"""Read a problem from a file, a DataFrame or a name."""

import os
import re
from collections.abc import Mapping
from copy import copy
from datetime import date
from pathlib import Path
from typing import Any, Literal, Never, cast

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
from scenarios.readers.inputs import DateOrder, DecimalMark, Matrix, QuantityMeaning, TableSource
from scenarios.readers.kinds import refuse_markup
from scenarios.readers.net_file import refuse_bare_net, refuse_options
from scenarios.readers.options import Columns, Reading
from scenarios.readers.scenario_file import read_scenario
from scenarios.readers.sheets import text_sheet
from scenarios.readers.sources import folder_sheets, sheets_of
from scenarios.readers.text import decode, parse_json, read_bytes
from scenarios.readers.travel import with_named_side
from scenarios.readers.workbooks import is_workbook, workbook_sheets
from scenarios.registry import Problem, from_stored
from scenarios.shop.data import Shop
from scenarios.shop.features.vehicles import Travel
from scenarios.units import Name, Number
from scenarios.warehouse.data import Geometry, Warehouse

Source = Problem | TableSource


def read(
    source: Source,
    *,
    operations: TableSource | None = None,
    orders: TableSource | None = None,
    routings: TableSource | None = None,
    setups: TableSource | None = None,
    downtime: TableSource | None = None,
    work_centres: TableSource | None = None,
    shifts: TableSource | None = None,
    holidays: TableSource | None = None,
    tools: TableSource | None = None,
    locations: TableSource | None = None,
    operators: TableSource | int | None = None,
    travel: TableSource | Travel | Matrix | np.ndarray | None = None,
    objective: str | None = None,
    online: bool | None = None,
    pause: bool | None = None,
    buffers: int | Literal["unlimited"] | None = None,
    max_wait: Number | str | None = None,
    vehicles: int | None = None,
    station: Name | None = None,
    start: str | date | None = None,
    time_unit: str | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
    quantity: QuantityMeaning | None = None,
    instance: str | int | None = None,
    **others: Never,
) -> Problem:
    """Read a problem from tables, a file or a name.

    Each table is the path of a CSV or xlsx file, or a DataFrame. It is needed only where `source` does not hold it. A
    keyword goes before what `source` says, and None leaves the matter to `source`. The columns are in docs/tables.md,
    docs/plant.md and docs/cells.md.

    Args:
        source: A table, a workbook, a folder of tables, a DataFrame, a benchmark file, a scenario file, the directory
            of a saved run, a built-in name such as "ft06", or a problem to vary.
        operations: A table of job, machine, duration, in place of the one that a scenario file names.
        orders: A table of job, part, quantity, due, for the routings or operations.
        routings: A table of part, operation, machine, duration, for the orders.
        setups: A table of machine, from, to, duration.
        downtime: A table of machine or zone, start, end.
        work_centres: A table of work centre, machines, calendar, buffer.
        shifts: A table of calendar, day, start, end. It needs `start`.
        holidays: A table of calendar, date.
        tools: A table of tool, count.
        locations: For a warehouse, a table of sku, zone, tote, compartment.
        operators: A table of operator or skill, count; or a number of operators, of whom each operation holds one.
        travel: The vehicles' travel times: a table of from, to, duration, or a mapping or matrix as in `Shop`.
        objective: What a shop minimises, as in `Shop`. By default "tardiness" for a table of orders with due dates, and
            else "makespan".
        online: Whether nobody knows of a job before its release.
        pause: Whether work stops for closed time and goes on after. By default it does with shifts or routings.
        buffers: The places in front of each machine that has no buffer of its own. With 0, a finished job blocks its
            machine. By default there is no limit.
        max_wait: The maximum wait between two operations of a job, in the time unit or as text such as "2h". By default
            there is no limit.
        vehicles: How many vehicles carry the jobs. They need `travel`.
        station: The place in `travel` where jobs and vehicles start. By default, the one that is no machine.
        start: The date of time 0, such as "2026-03-02T08:00", for tables with dates.
        time_unit: What the tables count in: "seconds", "minutes", "hours", "days" or "weeks".
        date_order: Whether the day or the month comes first in dates such as 03/04/2026.
        decimal: The decimal mark, for numbers such as 1.234.
        encoding: The code page of files that are not Unicode, such as "cp1251".
        columns: What unknown headers mean: `{"job": "Auftrag"}` or `["job=Auftrag"]`. The column "ignore" leaves a
            header out.
        quantity: What a job's quantity counts: "copies" of it; "pieces" of one lot, each taking the duration; or a
            "lot" that the durations cover whole.
        instance: Which to take from a benchmark file that holds several: its name or number.
        **others: An unknown keyword is refused, with the nearest known one.

    Returns:
        A `Shop`, a `Warehouse` or a `NetProblem`. What was guessed or left out goes to the logger `petrishop`.

    Raises:
        InputError: The input is wrong or ambiguous. The message names the file, the place and the cause.
    """
    is_count = isinstance(operators, int) or str(operators).isdigit()
    given: dict[str, Any] = dict(
        operations=operations,
        orders=orders,
        routings=routings,
        setups=setups,
        downtime=downtime,
        work_centres=work_centres,
        shifts=shifts,
        holidays=holidays,
        tools=tools,
        locations=locations,
        operators=None if is_count else operators,
        start=start,
        time_unit=time_unit,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        columns=columns,
        quantity=quantity,
        instance=instance,
        **others,
    )
    chosen: Fields = dict(
        objective=objective,
        online=online,
        operators=int(cast(int | str, operators)) if is_count else None,
        may_pause=pause,
        buffers=buffers,
        max_wait=max_wait,
        vehicles=vehicles,
        station=station,
    )
    if isinstance(travel, Mapping | list | tuple | np.ndarray):
        chosen["travel"] = travel.tolist() if isinstance(travel, np.ndarray) else travel
    else:
        given["travel"] = with_named_side(travel) if hasattr(travel, "columns") else travel
    with taking_notes() as notebook:
        problem = _read(source, _without_none(given), _without_none(chosen))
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

"""Read a problem from a file or by name."""

import os
from pathlib import Path

from scenarios.builtin import BUILT_IN
from scenarios.errors import InputError, located, unknown
from scenarios.readers.benchmark import parse_benchmark
from scenarios.readers.benchmark_json import parse_benchmark_json
from scenarios.readers.benchmark_names import is_benchmark_name, named_benchmark
from scenarios.readers.scenario_file import parse_scenario
from scenarios.readers.text import parse_json, read_text
from scenarios.shop.data import Shop
from scenarios.warehouse.data import Warehouse


def read(source: str | os.PathLike[str]) -> Shop | Warehouse:
    """A benchmark file, a scenario file (TOML), or the name of a built-in problem."""
    path = Path(source)
    if not os.path.isfile(path) and str(source) in BUILT_IN:  # noqa: PTH113  Path.is_file raises on odd names
        return BUILT_IN[str(source)]()
    if not os.path.isfile(path) and is_benchmark_name(str(source)):  # noqa: PTH113
        return named_benchmark(str(source))
    if not os.path.exists(path):  # noqa: PTH110
        raise InputError(_not_found(path))
    text = read_text(path)
    with located(path):
        if path.suffix.casefold() == ".toml":
            return parse_scenario(text, path.stem)
        if path.suffix.casefold() == ".json" or text.lstrip().startswith("{"):
            return Shop(parse_benchmark_json(parse_json(text)), name=path.stem)
        return Shop(parse_benchmark(text), name=path.stem)


def _not_found(path: Path) -> str:
    if not path.suffix and len(path.parts) == 1:
        return f"{path}: no such file, and an {unknown('problem', str(path), BUILT_IN)}"
    try:
        beside = [each.name for each in path.parent.iterdir()]
    except OSError:
        beside = []
    _, found, nearest = unknown("file", path.name, beside).partition("; did you mean")
    return f"{path}: no such file{found}{nearest}"

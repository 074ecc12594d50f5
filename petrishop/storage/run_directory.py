"""A result on disk."""

import csv
from dataclasses import fields
from pathlib import Path

from petrishop import pictures
from petrishop.report.run import run_report
from petrishop.result_data import FORMAT, ResultData
from petrishop.storage import files
from petrishop.storage.exports import write_tables
from scenarios.errors import InputError
from scenarios.readers.text import read_text
from scenarios.registry import from_data
from scenarios.units import plain


def save(result: ResultData, directory: Path) -> Path:
    """Write the problem, the result, and its tables, picture and report."""
    scenario = from_data(result.source)
    files.prepare_for_run(directory)
    files.write_json(directory / "problem.json", result.source)
    files.write_json(directory / "result.json", result.to_dict())
    write_tables(result, scenario, directory)
    files.write_csv(directory / "curve.csv", list(result.curve), zip(*result.curve.values(), strict=True))
    name, figure = pictures.schedule(result, scenario)
    files.write(directory / name, pictures.png(figure))
    files.write(directory / "report.html", run_report(result, scenario))
    return directory


def load(directory: Path) -> ResultData:
    """Read what `save` wrote."""
    saved, source = (files.read_versioned(directory / name, FORMAT) for name in ("result.json", "problem.json"))
    try:
        table = from_data(source).table
        header, *lines = csv.reader(read_text(directory / "curve.csv").splitlines())
        curve = {name: [plain(float(line[at])) for line in lines] for at, name in enumerate(header)}
        known = {each.name: saved[each.name] for each in fields(ResultData) if each.name in saved}
        return ResultData(**known, table=table, rows=saved[table], curve=curve, source=source)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{directory}: the saved run is damaged ({type(error).__name__}: {error})") from None

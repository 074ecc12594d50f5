"""What a run directory holds for people: tables, a picture and the report."""

from dataclasses import fields

from petrishop import pictures
from petrishop.report.run import run_report
from petrishop.result_data import ResultData
from petrishop.storage.exports import table_files
from petrishop.storage.text import encoded, readable
from scenarios.registry import from_data


def run_files(result: ResultData) -> dict[str, bytes]:
    """Their contents, by name. The directory's manifest lists whatever is given here."""
    result = ResultData(**readable({each.name: getattr(result, each.name) for each in fields(ResultData)}))
    scenario = from_data(result.source)
    name, figure = pictures.schedule(result, scenario)
    drawn = {name: pictures.png(figure), "report.html": encoded(run_report(result, scenario))}
    return table_files(result, scenario) | drawn

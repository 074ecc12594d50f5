"""The report of one run: its orders, its schedule, what moved, and last how it was found."""

from petrishop import order_status, wording
from petrishop.report import charts
from petrishop.report.drawings import net_drawings
from petrishop.report.orders import orders_table
from petrishop.report.page import Chart, Section, Table, render
from petrishop.report.schedules import schedule_charts
from petrishop.result_data import ResultData
from scenarios.calendar import Dates
from scenarios.scenario import TIMES, Row, Scenario

_MOST_CHANGES = 200


def run_report(result: ResultData, scenario: Scenario) -> str:
    """The page, as text."""
    sections = [Section("The schedule", schedule_charts(scenario, [*result.rows, *result.trips], "Schedule"))]
    if changes := (result.rescheduled or {}).get("changes"):
        sections.append(Section("What moved", tables=[_changes(changes, scenario)]))
    lead = [result.finding(), *result.details()]
    if result.orders:
        finding, table, effort = order_status.headline(result.orders), orders_table(result, scenario.problem), True
    else:
        finding, table, effort = lead.pop(0), _effort(result), False
    last = Section("How it was found", _search(result), [_effort(result)] * effort, net_drawings(scenario))
    sections += [last] * any((last.charts, last.tables, last.drawings))
    given = ", ".join(f"{name}={value!r}" for name, value in result.settings.items() if value is not None)
    call = f"petrishop.solve({result.problem!r}, {given})"
    return render("petrishop schedule", finding, table, sections, call, result.notices, lead)


def _effort(result: ResultData) -> Table:
    messages, size = (sum(agent[key] for agent in result.agents.values()) for key in ("messages", "bytes"))
    header = ["method", result.objective_label, "lower bound", "cycles", "seconds", "messages", "MB"]
    values = map(result.in_words, (result.objective, result.lower_bound))
    spent = [f"{result.cycles:,}", f"{result.seconds:.2f}", f"{messages:,}", f"{size / 1e6:.1f}"]
    table = Table(header, [[result.method, *values, *spent]])
    is_telling = wording.bound_is_telling(result.table, result.gap)
    shown = [column for column in header if column != "lower bound" or is_telling]
    return table.only(shown)._replace(caption="; ".join(result.effort()))


def _search(result: ResultData) -> list[Chart]:
    drawn = []
    if len(result.curve["best"]) > 1:
        outcomes = [{"curve": result.curve, "agents": result.agents}]
        axis = result.objective_axis
        drawn += [charts.learning({result.method: outcomes}, each, "cycles", axis) for each in ("best", "objective")]
        drawn += charts.knowledge(result.method, outcomes)
    traffic = {name: agent["messages"] for name, agent in result.agents.items()}
    return drawn + [charts.bars("Message traffic", traffic, "messages")] * bool(traffic)


def _changes(changes: list[Row], scenario: Scenario) -> Table:
    dates, shown = Dates.of(scenario.problem.start, scenario.time_unit), changes[:_MOST_CHANGES]
    columns = [column for column in changes[0] if column != "copy" or any(each["copy"] for each in shown)]

    def cell(change: Row, column: str) -> object:
        if (value := change[column]) is None:
            return ""
        return wording.moment(value, dates.date_of(value)) if dates and column.removeprefix("old_") in TIMES else value

    rows = [[cell(change, column) for column in columns] for change in shown]
    caption = f"The first {len(rows)} of {len(changes):,}." * (len(changes) > len(rows))
    return Table([column.replace("_", " ") for column in columns], rows, len(columns), caption, alerts=0)

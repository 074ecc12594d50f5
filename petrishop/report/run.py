"""The report of one run."""

from petrishop.report import charts
from petrishop.report.drawings import net_drawings
from petrishop.report.page import Section, Table, render
from petrishop.report.schedules import schedule_charts
from petrishop.result_data import ResultData
from scenarios.scenario import Scenario

_MOST_CHANGES = 200


def run_report(result: ResultData, scenario: Scenario) -> str:
    finding, *rest = result.summary().split("\n")
    traffic = {name: agent["messages"] for name, agent in result.agents.items()}
    size = sum(agent["bytes"] for agent in result.agents.values())
    header = ["method", result.objective_name, "lower bound", "cycles", "seconds", "messages", "MB"]
    cells = [f"{result.objective:,.10g}", f"{result.lower_bound:,.10g}", f"{result.cycles:,}", f"{result.seconds:.2f}"]
    row = [result.method, *cells, f"{sum(traffic.values()):,}", f"{size / 1e6:.1f}"]
    drawn = schedule_charts(scenario, result.rows, "Schedule")
    drawn += [charts.bars("Message traffic", traffic, "messages")] * bool(traffic)
    sections = [Section("The schedule", drawn, drawings=net_drawings(scenario))]
    if changes := (result.rescheduled or {}).get("changes"):
        rows = [["" if cell is None else cell for cell in each.values()] for each in changes[:_MOST_CHANGES]]
        caption = f"The first {len(rows)} of {len(changes):,}." * (len(changes) > len(rows))
        sections.append(Section("What moved", tables=[Table(list(changes[0]), rows, 1, caption)]))
    if len(result.curve["best"]) > 1:
        runs = {result.method: [{"curve": result.curve, "agents": result.agents}]}
        curves = [charts.learning(runs, column, "cycles", result.objective_name) for column in ("best", "objective")]
        sections.append(Section("Learning", curves + charts.knowledge(result.method, runs[result.method])))
    given = ", ".join(f"{name}={value!r}" for name, value in result.settings.items() if value is not None)
    table = Table(header, [row], caption="; ".join(rest))
    call = f"petrishop.solve({result.problem!r}, {given})"
    return render("petrishop schedule", finding, table, sections, call, result.notices)

"""The report of rerunning the paper."""

from petrishop.report import charts
from petrishop.report.page import Section, Table, render
from petrishop.reproduction.tables import STATES, Chart, Figure
from petrishop.statistics import Estimate

_HEADLINES = ("best makespan", "average travel (s)", "line items by zone")


def table_of(figures: list[Figure]) -> Table:
    rows, last = [], None
    for each in figures:
        ours = each.ours if each.half_width is None else f"{Estimate(each.ours, each.half_width):.2f}"
        cells = [each.problem * (each.problem != last), each.epsilon, each.measure, each.paper, ours]
        rows.append(["" if cell is None else cell for cell in cells])
        last = each.problem
    return Table(["problem", "ε", "", "paper", "ours (95%)"], rows, 3)


def paper_report(tables: dict[str, list[Figure]], figures: list[Chart]) -> str:
    main = [each for own in tables.values() for each in own if each.measure.startswith(_HEADLINES) and not each.epsilon]
    shops, travel, loads = ([each for each in main if each.measure.startswith(name)] for name in _HEADLINES)
    same, equal = (sum(each.ours == each.paper for each in group) for group in (shops, loads))
    apart = [each.ours / each.paper - 1 for each in travel]
    finding = (
        f"We find the paper's best makespan on {same} of {len(shops)} shops and its workloads for {equal} of "
        f"{len(loads)} late-order actions; our average travel differs by {min(apart):+.1%} to {max(apart):+.1%}."
    )
    drawn = [charts.visits(f"Figure {number}: {title}", STATES, series) for number, title, series in figures]
    sections = [Section("State visits in 1000 cycles", drawn)]
    sections += [Section(title, tables=[table_of(own)]) for title, own in tables.items()]
    return render(
        "Drakaki and Tzionas (2017), rerun by petrishop", finding, table_of(main), sections, "petrishop reproduce"
    )

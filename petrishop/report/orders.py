"""The table of orders that opens a report."""

from petrishop import order_status, wording
from petrishop.report.page import Table
from petrishop.result_data import ResultData
from scenarios.scenario import Row
from scenarios.shop.data import Shop
from scenarios.shop.orders import NOT_PLANNED

_MOST_ORDERS, _MOST_NOTES = 1000, 4


def orders_table(result: ResultData, shop: Shop) -> Table:
    """The worst come first. A column that would be empty is left out."""
    orders, notes = order_status.worst_first(result.orders)[:_MOST_ORDERS], {job.name: job.notes for job in shop.jobs}
    cells = [_cells(order, result.time_unit) for order in orders]
    own = [column for column in cells[0] if any(row[column] for row in cells)]
    described = list(dict.fromkeys(header for order in orders for header in notes[order["job"]]))[:_MOST_NOTES]
    rows = [
        [*(row[column] for column in own), *(notes[order["job"]].get(header, "") for header in described)]
        for order, row in zip(orders, cells, strict=True)
    ]
    caption = f"The first {len(rows):,} of {len(result.orders):,}; the workbook has all."
    troubled = sum(order["status"] in order_status.TROUBLES for order in orders)
    return Table([*own, *described], rows, len(rows[0]), caption * (len(rows) < len(result.orders)), troubled)


def _cells(order: Row, unit: str | None) -> dict[str, str]:
    def moment(column: str) -> str:
        return "" if order[column] is None else wording.moment(order[column], order.get(f"{column}_date"), is_end=True)

    reason = f": it {order['waited_for']}" * (order["status"] == NOT_PLANNED)
    return {
        "order": order["name"],
        "status": order["status"] + reason,
        "late by": wording.duration(order["late_by"], unit) if order["late_by"] else "",
        "longest wait": order_status.longest_wait(order, unit) if order["late_by"] else "",
        "ends": moment("end"),
        "due": moment("due"),
        "deadline": moment("deadline"),
    }

"""Check schedules against the problem's plain data. For shops and warehouses this shares no code with the net."""

from collections import Counter, defaultdict

from pytest import approx
from shop_checker import SLACK, shop_cost

from ctpn import Firing, Interpreter


def verify(problem, result):
    """Assert that the result's schedule is feasible, and costs what the result says."""
    cost_of = shop_cost if hasattr(problem, "jobs") else warehouse_cost if hasattr(problem, "orders") else net_cost
    cost = cost_of(problem, [*result.schedule, *result.trips])
    assert result.objective == approx(cost, abs=1e-3)
    assert result.lower_bound <= result.objective + SLACK


def warehouse_cost(warehouse, rows):
    wanted = {(order.name, sku): units for order in warehouse.orders for sku, units in order.lines.items()}
    assert Counter((row["order"], row["sku"]) for row in rows) == wanted
    stock = {(at.sku, at.zone, at.tote, at.compartment): at.stock for at in warehouse.locations}
    for place, taken in Counter((row["sku"], row["zone"], row["tote"], row["compartment"]) for row in rows).items():
        assert stock[place] is None or taken <= stock[place]
    orders = {order.name: order for order in warehouse.orders}
    batches = defaultdict(set)
    for row in rows:
        batches[row["batch"]].add(row["order"])
        assert row["start"] >= orders[row["order"]].arrival - SLACK
    assert sum(map(len, batches.values())) == len(orders)
    assert all(sum(not orders[name].late for name in batch) <= warehouse.batch_size for batch in batches.values())
    for queue in queues(rows, "batch", ()).values():
        passed = [warehouse.zones.index(row["zone"]) for row in queue]
        assert passed == sorted(passed)
    geometry, travel = warehouse.geometry, 0
    for queue in queues(rows, "zone", warehouse.downtime).values():
        batch = x = free = 0
        for row in queue:
            assert row["batch"] >= batch and row["start"] >= free - SLACK
            origin = x if row["batch"] == batch else 0
            batch, x, free = row["batch"], (row["tote"] - 1) * geometry.tote_width, row["end"]
            climb = (row["compartment"] - 0.5) * geometry.compartment_height / geometry.vertical_speed
            seconds = max(abs(x - origin) / geometry.horizontal_speed, climb) + climb
            assert row["end"] - row["start"] == approx(float(seconds), abs=SLACK)
            travel += seconds
    return float(travel)


def net_cost(problem, rows):
    """A user's net is its own definition, so its firings are replayed, on the executor that no method uses."""
    run, scale = Interpreter(problem.net), problem.ticks_per_unit
    run.replay(
        Firing(row["transition"], row["binding"], *(round(row[t] * scale) for t in ("start", "end"))) for row in rows
    )
    for place, wanted in problem.finish.items():
        held = Counter(token.colour for token in run.marking[place].elements())
        assert (held.total() if isinstance(wanted, int) else held) == wanted
    stamps = [token.time for tokens in run.marking.values() for token in tokens]
    return max([0, *stamps, *(firing.end for firing in run.trace)]) / scale


def queues(rows, column, downtime):
    found = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row["start"], row["end"])):
        found[row[column]].append(row)
    for down in downtime:
        for row in found.get(down.resource, ()) if down.end > down.start else ():
            assert row["end"] <= down.start + SLACK or row["start"] >= down.end - SLACK
    return found

import json

import pytest
from support import petrishop as command

import petrishop
from agents.paper import tables
from agents.q_table import QTable


def test_the_tightest_band_wins_and_states_are_apart_from_rewards():
    picking, late = tables.ORDER_PICKING, tables.LATE_ORDERS
    assert [picking.state(off) for off in (0.02, 0.03, 0.05, 0.07, 0.45, 0.46)] == [0, 1, 1, 2, 9, 10]
    assert [picking.reward(off) for off in (0.02, 0.05, 0.07, 0.45, 0.46)] == [4.5, 4.5, 4.0, -3.0, -4.0]
    assert [(late.state(off), late.reward(off)) for off in (0.15, 0.2, 0.58, 0.7)] == [
        (0, 4.5),
        (1, 4.0),
        (9, -4.0),
        (10, -4.0),
    ]


def test_the_update_is_watkins():
    q = QTable(2, 2, alpha=0.1, gamma=0.9, epsilon=0)
    q.values = [[1.0, 0.0], [2.0, 5.0]]
    q.update(0, 0, reward=4.0, next_state=1)
    assert q.values[0] == pytest.approx([1 + 0.1 * (4 + 0.9 * 5 - 1), 0])


@pytest.mark.parametrize(("lot", "best", "share"), [(1, 17, 50), (5, 58, 52), (10, 134, 42)])
def test_table_4(lot, best, share):
    runs = [petrishop.solve(f"xiong-zhou-{lot}", "paper", epsilon=0, seed=seed) for seed in range(3)]
    assert {run.objective for run in runs} == {best}
    assert sum(run.curve["objective"].count(best) for run in runs) / 30 == pytest.approx(share, abs=5)


def test_ft06_ends_at_57_because_no_machine_waits():
    assert petrishop.solve("ft06", "paper", cycles=10_000).objective == 57


@pytest.mark.slow
def test_reproduce_sets_our_figures_beside_the_papers(tmp_path):
    found = json.loads(command("reproduce", "--replications", 4, "--json", "--out", tmp_path).stdout)
    rows = {(row["problem"], row["measure"]): row for table in found["tables"].values() for row in table}
    for size, measured in [(2, 370.2), (3, 529.4), (4, 692.4)]:
        assert rows[f"picking-{size}", "average travel (s)"]["ours"] == pytest.approx(measured, rel=0.01)
        assert rows[f"picking-{size}", "cycles with X-coordinate"]["ours"] > 980
    assert rows["late-orders-3", "line items by zone, action 1"]["ours"] == [25, 21, 21, 21]
    assert rows["late-orders-3", "line items by zone, action 2"]["ours"] == [23, 23, 21, 21]
    first, second = (rows["late-orders-3", f"action {action}: % that end terminal"] for action in (1, 2))
    assert second["ours"] > first["ours"] and second["half_width"] > 0
    assert [rows["xiong-zhou-1", measure]["ours"] for measure in ("deadlocks", "least makespan")] == [0, 17]
    assert len(list(tmp_path.glob("figure-*.png"))) == 7
    assert (tmp_path / "report.html").read_text().count('class="chart"') == 7

"""Reports in a real browser. The `page` fixture fails on a console error or an outside request."""

import random
from dataclasses import replace

import pandas as pd
import pytest
from test_cell_files import CELL, ROWS, TRIPS
from test_planner import PLANT

import petrishop
from petrishop import Downtime, Job, Operation, Setup, Shop

ODD = "<b>x</b>"
SHOP = Shop(
    [
        Job(ODD, [Operation({"<i>M</i>": 30}, family="a"), Operation({"N": 2})], due=5),
        Job("</script>&amp;", [Operation({"<i>M</i>": 30}, family="b")], release=1),
    ],
    setups=[Setup("<i>M</i>", "a", "b", 4), Setup("<i>M</i>", "b", "a", 9)],
    downtime=[Downtime("N", 3, 9)],
    name=ODD,
)


def opened(page, directory):
    page.goto((directory / "report.html").as_uri())
    page.wait_for_selector("body[data-drawn]", timeout=120_000)
    assert page.locator(".chart .main-svg .cartesianlayer").count() >= page.locator(".chart").count() > 0
    return page.locator("h3").all_inner_texts()


def middle_of(page, locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_a_gantt_chart_shows_names_as_typed_and_can_be_hovered_and_zoomed(page, tmp_path):
    petrishop.solve(SHOP, "paper", cycles=30, out=tmp_path)
    assert {"Schedule", "Utilisation", "Message traffic", "Best so far", "paper: Q-table"} <= set(
        opened(page, tmp_path)
    )
    gantt = page.locator(".chart").first
    assert page.locator("h1").inner_text() == "0 of 2 orders on time; 1 is late, 1 has no due date"
    assert page.locator("h1 + p").inner_text().startswith(f"{ODD}: makespan 64")
    assert page.locator(".alert td").first.inner_text() == ODD
    assert {ODD, "</script>&amp;"} <= set(gantt.locator(".bartext").all_text_contents())
    assert "<i>M</i>" in gantt.locator(".ytick").all_text_contents()
    assert gantt.locator(".legendtext").all_text_contents() == ["downtime", "setup", "late order"]
    x, y = middle_of(page, gantt.locator(".bartext", has_text=ODD).first)
    page.mouse.move(x, y)
    page.wait_for_selector(".hovertext")
    assert f"job {ODD}, operation 0" in gantt.locator(".hovertext").text_content()
    page.mouse.down()
    page.mouse.move(x + 150, y + 2, steps=5)
    page.mouse.up()
    assert gantt.evaluate("chart => chart.layout.xaxis.range[0]") > 1


def test_a_cell_shows_blocked_time_trips_and_each_buffer_s_level(page, tmp_path):
    replace(petrishop.solve(CELL, "spt"), rows=ROWS, trips=TRIPS).save(tmp_path)
    assert {"Buffers", "Utilisation of vehicles"} <= set(opened(page, tmp_path))
    gantt, buffers = page.locator(".chart").nth(0), page.locator(".chart").nth(1)
    assert {"blocked", "empty trip"} <= set(gantt.locator(".legendtext").all_text_contents())
    assert sorted(gantt.locator(".ytick").all_text_contents()) == ["mill", "saw", "vehicle 1"]
    assert "trip from saw to mill: 12 to 13" in str(gantt.evaluate("chart => chart.data.map(each => each.hovertext)"))
    assert buffers.locator(".ytick").all_text_contents() == ["saw"]
    assert buffers.evaluate("chart => chart.data[0].hovertext")[1:3] == ["1 of 2 from 6", "0 of 2 from 14"]


def test_a_plant_opens_with_its_orders_and_one_can_be_followed_on_a_phone(page, tmp_path):
    stop = pd.DataFrame([{"machine": "bench 2", "start": 26, "end": 30}])
    petrishop.reschedule(petrishop.solve(PLANT, "edd"), stop, at=26, out=tmp_path)
    page.set_viewport_size({"width": 390, "height": 800})
    titles = opened(page, tmp_path)
    assert titles == ["Schedule", "Utilisation", "Utilisation of operators and tools", "Message traffic"]
    assert page.locator("h1").inner_text() == "4 of 5 orders on time; 1 is late"
    late = ["gear", "late", "18 h 30 min", "machine lathe (25 h)", "Wed 4 Mar 09:00", "Tue 3 Mar 14:30"]
    assert page.locator(".alert td").all_inner_texts()[:6] == late
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    gantt = page.locator(".chart").first
    keys = ["closed", "downtime", "setup time", "setup", "late order", "now"]
    assert gantt.locator(".legendtext").all_text_contents() == keys
    assert "Mar" in gantt.locator(".xtick").first.text_content()

    def bright_jobs():
        work = gantt.evaluate("chart => chart.data.find(each => each.name == 'work')")
        shown = zip(work["customdata"], work["marker"]["opacity"], strict=True)
        return {PLANT.jobs[job].name for job, opacity in shown if opacity == 1}

    page.get_by_label("Follow").select_option(label="box")
    assert bright_jobs() == {"box", "shaft", "gear"}
    assert page.locator("output").inner_text() == "with its parts shaft, gear (late)"
    gantt.locator(".legendtext", has_text="due").wait_for()
    page.mouse.move(*(pin := middle_of(page, gantt.locator(".bartext", has_text="pin"))))
    page.wait_for_selector(".hovertext")
    assert "Mon 2 Mar 08:00 to Tue 3 Mar 04:00" in gantt.locator(".hovertext").text_content()
    page.mouse.click(*pin)
    page.locator("output").wait_for(state="hidden")
    assert bright_jobs() == {"pin"}


def test_a_comparison_opens_with_its_finding_and_fits_a_phone(page, tmp_path):
    study = petrishop.compare(
        [SHOP, "picking-2"], ["decentral", "joint", "paper"], 2, cycles=300, disturbed=True, out=tmp_path
    )
    page.set_viewport_size({"width": 400, "height": 800})
    titles = opened(page, tmp_path)
    assert page.locator("h1").inner_text() == study.finding and study.finding.startswith("Of 3 comparisons")
    assert page.locator("table").first.locator("tbody tr:not(.heading)").count() == len(study.table) == 9
    assert "Difference from decentral, disturbed" in titles and page.locator("h2").all_inner_texts() == [
        ODD,
        "picking-2",
    ]
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    assert page.locator(".scroll").first.evaluate("table => (table.scrollLeft = 50, table.scrollLeft)") == 50
    with_legends = page.locator(".chart:has(.legend)").all()
    assert len(with_legends) > 3
    for chart in with_legends:
        legend, tools = (chart.locator(part).first.bounding_box() for part in (".legend", ".modebar"))
        assert legend["y"] >= tools["y"] + tools["height"]


@pytest.mark.slow
def test_ten_thousand_operations_are_drawn(page, tmp_path):
    rng = random.Random(0)
    jobs = [Job(job, [Operation({m: rng.randint(1, 99)}) for m in rng.sample(range(100), 100)]) for job in range(100)]
    petrishop.solve(Shop(jobs), "mwkr", out=tmp_path)
    opened(page, tmp_path)
    assert page.locator(".chart").first.locator(".point").count() == 10_000


def test_routes_have_a_menu_of_batches(page, tmp_path):
    petrishop.solve("picking-2", cycles=4, out=tmp_path)
    opened(page, tmp_path)
    routes = page.locator(".chart").first
    routes.locator(".updatemenu-header").click()
    routes.locator(".updatemenu-dropdown-button", has_text="batch 3").click()
    assert routes.evaluate("chart => chart.data.map(each => each.visible)") == [False] * 8 + [True] * 4 + [False] * 8

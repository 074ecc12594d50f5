"""`petrishop view` in a real browser, and the model under Mesa's batch runner."""

import inspect
import signal
import socket
import subprocess
import sys
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from importlib.util import find_spec
from urllib.parse import urlparse

import mesa
import pytest
from playwright.sync_api import expect
from support import petrishop

from petrishop import InputError, SchedulingModel, solve

needs_extra = pytest.mark.skipif(not find_spec("solara"), reason="needs the extra view")


@contextmanager
def serving(start, *arguments):
    server = start("view", *arguments, "--port", 0, "--no-browser")
    line = server.stdout.readline()
    assert line, server.stderr.read()
    yield line.split()[2]
    server.send_signal(signal.SIGINT)
    assert server.wait(20) == 0
    assert server.stderr.read() == ""


def press(page, name):
    page.get_by_role("button", name=name).click()


def choose(page, method):
    """Gives the methods on offer."""
    page.locator(".v-select").first.click()
    (option := page.get_by_role("option", name=method, exact=True)).wait_for()
    offered = page.get_by_role("option").all_inner_texts()
    option.click()
    press(page, "Reset")
    page.get_by_text("Press Step").wait_for()
    return {name.strip() for name in offered}


@needs_extra
def test_a_shop_steps_plays_and_resets(start, page, tmp_path):
    (table := tmp_path / "jobs.csv").write_text("job,machine,duration\n<b>x</b>,saw,3\n<b>x</b>,$a^$,4\ny,saw,2\n")
    with serving(start, table) as address:
        page.goto(address)
        page.get_by_role("slider").nth(2).press("ArrowRight")  # the seed
        offered = choose(page, "paper")
        assert "spt" in offered and not offered & {"cpsat", "nearest"}
        press(page, "Step")
        page.get_by_text("paper, seed 1, epsilon 0.2, alpha 0.1, gamma 0.9. Cycle 1:").wait_for()
        assert page.get_by_role("cell", name="<b>x</b>").count() == 2
        assert page.get_by_alt_text("The best schedule so far").evaluate("image => image.decode().then(() => true)")
        first_curve = page.get_by_alt_text("The learning curve").get_attribute("src")
        page.get_by_role("slider").first.press("Home")  # the play interval: steps come faster than they are drawn
        press(page, "▶")
        page.get_by_text("Cycle 1:").wait_for(state="detached")
        assert page.get_by_alt_text("The learning curve").get_attribute("src") != first_curve
        press(page, "❚❚")  # a Reset in mid-play races with Mesa's thread, which may step the new model
        expect(page.get_by_role("button", name="Step")).to_be_enabled(timeout=30_000)
        choose(page, "spt")
        press(page, "Step")
        page.get_by_text(f"makespan {solve(table, 'spt').objective}, lower bound 7. Stopped: cycles.").wait_for()
        page.goto("about:blank")


@pytest.mark.slow
@needs_extra
def test_a_warehouse_shows_to_its_own_page_only(start, page):
    with serving(start, "picking-2") as address:
        page.goto(address)
        assert "spt" not in choose(page, "nearest")
        press(page, "Step")
        page.get_by_text("Stopped: cycles.").wait_for()
        page.goto("about:blank")
        for path, headers, status in (
            ("/", {"Host": "other.invalid"}, 403),
            ("/", {"Origin": "http://other.invalid"}, 403),
            ("/_solara/cdn/absent.js", {}, 404),
        ):
            with closing(HTTPConnection(urlparse(address).netloc, timeout=5)) as connection:
                connection.request("GET", path, headers=headers)
                assert connection.getresponse().status == status


def test_bad_input_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"cannot serve on port {port}" in petrishop("view", "ft06", "--port", port, code=2).stderr
    assert "between 0 and 65535" in petrishop("view", "ft06", "--port", 70000, code=2).stderr
    assert "absent.csv" in petrishop("view", "absent.csv", code=2).stderr


def test_a_missing_extra_is_named():
    script = "import sys; sys.modules['solara'] = None; from petrishop.cli import main; main()"
    command = [sys.executable, "-c", script, "view", "ft06", "--port", "0", "--no-browser"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and "needs the extra 'view'" in done.stderr


def test_batch_run_gives_what_solve_gives():
    parameters = {"problem": "ft06", "method": ["paper", "random"], "cycles": 5}
    expected = {(m, s): solve("ft06", m, cycles=5, seed=s).objective for m in parameters["method"] for s in (1, 2)}
    rows = mesa.batch_run(SchedulingModel, parameters | {"seed": [1, 2]}, display_progress=False)
    assert {(row["method"], row["seed"]): row["best"] for row in rows} == expected
    if "rng" in inspect.signature(mesa.batch_run).parameters:
        rows = mesa.batch_run(SchedulingModel, parameters, rng=[1, 2], display_progress=False)
        assert {(row["method"], row["rng"]): row["best"] for row in rows} == expected


def test_rng_may_not_contradict_the_seed():
    with pytest.raises(InputError, match="seed or rng"):
        SchedulingModel("ft06", seed=1, rng=2)

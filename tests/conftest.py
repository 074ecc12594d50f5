import os
import shutil
import signal
import subprocess
from urllib.parse import urlparse

import pytest
from hypothesis import HealthCheck, settings
from support import COMMAND

BROWSERS = ("chromium", "chromium-browser", "google-chrome")

# A shell starts background jobs with Ctrl-C ignored, and the commands that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads would spin on the other worker's core

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck), max_examples=40
)
settings.load_profile("seeded")


@pytest.fixture
def saved(tmp_path):
    """Writes a file, and gives its path."""

    def save(content, name="shop.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.fixture
def start():
    """Starts real commands, and afterwards makes sure that none of them is left."""
    started = []

    def start(*arguments, command=COMMAND):
        pipe = subprocess.PIPE
        started.append(subprocess.Popen([*command, *map(str, arguments)], stdout=pipe, stderr=pipe, text=True))
        return started[-1]

    yield start
    left = [process for process in started if process.poll() is None]
    for process in started:
        process.kill()
        process.communicate()
    assert not left


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("PETRISHOP_BROWSER") or next(filter(None, map(shutil.which, BROWSERS)), None)
    if not path:
        pytest.skip("no Chromium found; install one, or name it in PETRISHOP_BROWSER")
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield (chromium := playwright.chromium.launch(executable_path=path, args=quiet))
        chromium.close()


@pytest.fixture
def page(browser):
    """A page that must end without an error. Requests that would leave this host are stopped, and count as errors."""
    page, problems = browser.new_page(), []

    def guard(route):
        address = urlparse(route.request.url)
        if address.scheme in ("http", "https") and address.hostname not in ("127.0.0.1", "localhost"):
            problems.append(f"outside request: {route.request.url}")
            route.abort()
        else:
            route.continue_()

    page.route("**/*", guard)
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    yield page
    page.close()
    assert problems == []

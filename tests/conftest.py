import subprocess

import pytest
from hypothesis import HealthCheck, settings
from support import COMMAND

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck), max_examples=40
)
settings.load_profile("seeded")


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

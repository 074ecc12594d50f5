"""The help is grouped, light, and true to the code that it does not import."""

import re
import subprocess
import sys

import pytest
from support import COMMAND
from typer.main import get_command
from typer.testing import CliRunner

from agents.policy.file import RULES as TRAINED_OBJECTIVES
from agents.resource.agent import LEARNERS
from petrishop.cli import app, options
from petrishop.methods import METHODS
from petrishop.settings import SIGHTS, TRANSPORTS, Settings
from petrishop.study import comparing
from petrishop.training import course
from scenarios.calendar import UNITS
from scenarios.readers.options import QUANTITIES
from scenarios.shop.objective import NAMED

COMMANDS = get_command(app).commands


def help_of(*command):
    done = CliRunner().invoke(app, [*command, "--help"])
    assert done.exit_code == 0
    return done.output


def sections(*command):
    """By heading, the first word of each entry."""
    found = re.findall(r"(?m)^(\w.*):\n((?: .*\n)+)", help_of(*command))
    return {heading: re.findall(r"(?m)^  (\S+)", body) for heading, body in found}


def option_help(command, name):
    return next(each.help for each in COMMANDS[command].params if each.name == name)


def test_commands_stand_under_headings_with_whole_summaries():
    listed = sections()
    assert listed["Schedule"][0] == "solve" and len(listed) > 3
    assert sorted(name for names in listed.values() for name in names) == sorted(COMMANDS)
    assert "..." not in help_of().partition("\n")[2]


@pytest.mark.parametrize("command", COMMANDS)
def test_each_option_is_listed_once_in_a_short_section(command):
    listed = sections(command)
    flags = [name for heading, names in listed.items() for name in names if heading != "Arguments"]
    wanted = [each.opts[0] for each in COMMANDS[command].params if each.param_type_name == "option"]
    assert sorted(flags) == sorted([*wanted, "--help"])
    assert max(map(len, listed.values())) <= 10
    assert all(each.help for each in COMMANDS[command].params)


def test_the_help_of_a_command_loads_nothing_heavy():
    done = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], "solve", "--help"], capture_output=True)
    loaded = set(re.findall(r"(?m)\| +(\w+)$", done.stderr.decode()))
    assert "typer" in loaded and not loaded & {"rich", "numpy", "numba", "mesa", "pandas"}


def test_the_help_lists_just_the_methods_that_there_are():
    text = re.sub(r" \(.*?\)|or a rule: ", "", option_help("solve", "method"))
    assert sorted(text.partition(": ")[2].removesuffix(".").split(", ")) == sorted(METHODS)


@pytest.mark.parametrize(
    ("command", "option", "choices"),
    [
        ("solve", "learner", LEARNERS),
        ("solve", "sees", SIGHTS),
        ("solve", "transport", TRANSPORTS),
        ("solve", "objective", NAMED),
        ("solve", "time_unit", UNITS),
        ("solve", "quantity", QUANTITIES),
        ("train", "objective", TRAINED_OBJECTIVES),
    ],
)
def test_the_help_names_every_choice(command, option, choices):
    assert set(choices) <= set(re.findall(r"[\w-]+", option_help(command, option)))


def test_the_help_names_the_true_defaults():
    for name in [*options.BUDGET, *options.AGENTS, *options.TRANSPORT, "patience"]:
        if (default := getattr(Settings, name)) is not None:
            written = default if isinstance(default, str) else f"{default:g}"
            assert f"[default: {written}]" in option_help("broker" if name == "patience" else "solve", name)
    assert f"[default: {course.SECONDS}]" in option_help("train", "time_limit")
    assert f"{METHODS['central'].time_limit} seconds for central" in COMMANDS["solve"].help
    assert f"{comparing.SECONDS:g} seconds" in COMMANDS["compare"].help

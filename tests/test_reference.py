"""Every public name is described and shown, and the keywords of the functions follow what is behind them."""

import ast
import dataclasses
import inspect
import re
import typing
from importlib import import_module
from itertools import pairwise

import pytest
from support import ROOT

import petrishop
from petrishop import InputError
from petrishop.settings import Settings
from scenarios.readers import inputs, problems
from scenarios.readers.assembly import TABLES
from scenarios.readers.options import QUANTITIES, Reading
from scenarios.shop.data import SETTINGS as OF_FEATURES

MODULES = (
    *("petrishop", "petrishop.envs", "ctpn"),
    *("ctpn.compiled", "ctpn.statespace", "ctpn.pnml", "ctpn.cpn", "ctpn.drawing"),
)
PUBLIC = [f"{module}.{name}" for module in MODULES for name in import_module(module).__all__]
# Parameters and fields that are no promise, and so are not described.
INTERNAL = {
    "petrishop.Job": "cancelled_after on_hold",
    "petrishop.NetProblem": "files origin",
    "petrishop.Result": "table rows source",
    "petrishop.Shop": "origin tie_break routings progress reported_at subdivision",
    "petrishop.Warehouse": "origin",
    "ctpn.Binding": "takes puts delay tables closed deferred",
    "ctpn.Transition": "takes puts choices guard delay closed priority inhibitors",
    "ctpn.compiled.CompiledNet": "known",
    "ctpn.statespace.Report": "deadlock_in_words",
}
SETTINGS = {field.name: field.default for field in dataclasses.fields(Settings)}
READING = [field.name for field in dataclasses.fields(Reading)]


def shown():
    """By each name on the reference's pages, the members that it lists."""
    text = "\n".join(page.read_text() for page in sorted((ROOT / "docs" / "reference").glob("*.md")))
    entries = re.findall(r"(?m)^::: (\S+)\n(?: +options:\n +members: \[(.*)\])?", text)
    return {name: members.replace(",", " ").split() for name, members in entries}


MEMBERS = [f"{name}:{member}" for name, members in shown().items() for member in members]


def resolved(name):
    name, _, member = name.partition(":")
    module, _, own = name.rpartition(".")
    found = getattr(import_module(module), own)
    return getattr(found, member) if member else found


def described(docstring, section):
    """By name, the text of each entry of a section."""
    body = re.search(rf"(?m)^{section}:\n((?: +.*\n?)*)", inspect.cleandoc(docstring))
    entries = re.findall(r"(?m)^    \**(\w+)(?: \(.*?\))?: (.+(?:\n {8}.+)*)", body[1] if body else "")
    return {name: " ".join(text.split()) for name, text in entries}


def parameters(thing):
    if isinstance(thing, type) and not issubclass(thing, tuple):
        thing = vars(thing).get("__init__")
    names = inspect.signature(thing).parameters if callable(thing) else ()
    is_protocol = getattr(thing, "__module__", None) == "typing"
    return {name for name in names if name != "self" and not name.startswith("_") and not is_protocol}


def constants_with_docstrings(package):
    for path in (ROOT / package).rglob("*.py"):
        body = ast.parse(path.read_text()).body
        for statement, after in pairwise(body):
            if isinstance(statement, ast.Assign) and isinstance(getattr(after, "value", None), ast.Constant):
                yield from [ast.unparse(statement.targets[0])] * isinstance(after, ast.Expr)


def keywords(function):
    return {name for name, each in inspect.signature(function).parameters.items() if each.kind is each.KEYWORD_ONLY}


def test_the_reference_shows_just_what_is_public():
    assert sorted(shown()) == sorted(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC + MEMBERS)
def test_a_public_name_describes_its_parameters(name):
    thing = resolved(name)
    if not (inspect.isfunction(thing) or type(thing) is property or inspect.isclass(thing)):
        assert name.rpartition(".")[2] in constants_with_docstrings(name.partition(".")[0])
        return
    docstring = thing.__doc__
    assert docstring and not docstring.startswith(f"{name.rpartition('.')[2]}("), "it has no docstring of its own"
    arguments, attributes = described(docstring, "Args"), described(docstring, "Attributes")
    wanted = parameters(thing) - set(INTERNAL.get(name, "").split())
    assert wanted - arguments.keys() - attributes.keys() == set(), "these are not described"
    assert arguments.keys() - wanted == set(), "these are no public parameters"


@pytest.mark.parametrize("name", ["solve", "read", "check", "compare", "reschedule", "train"])
def test_a_function_has_real_types(name):
    for parameter in inspect.signature(getattr(petrishop, name)).parameters.values():
        kinds = (parameter.annotation, *typing.get_args(parameter.annotation))
        assert typing.Any not in kinds and parameter.empty not in kinds, parameter.name
        assert parameter.kind is not parameter.VAR_KEYWORD or parameter.annotation is typing.Never


def test_the_keywords_follow_the_settings_the_tables_and_the_reading_options():
    settings = SETTINGS.keys() - {"method"}
    assert keywords(petrishop.solve) == settings | {"out", "resume", "on_step"}
    assert keywords(petrishop.compare) == settings | {"sweep", "disturbed", "best_known", "cluster", "out", "on_run"}
    spelling = set(READING) - {"start", "time_unit", "quantity", "instance"}
    assert keywords(petrishop.reschedule) == {*SETTINGS, *spelling, "out", "on_step", "freeze", "move_cost"}
    assert keywords(petrishop.read) == {*TABLES, *READING, *OF_FEATURES, "objective", "online", "pause"}
    assert typing.get_args(inputs.QuantityMeaning) == QUANTITIES


def test_solve_names_the_true_defaults():
    texts = described(petrishop.solve.__doc__, "Args")
    for name, default in SETTINGS.items():
        if default is not None:
            written = f'"{default}"' if isinstance(default, str) else f"{default:g}"
            assert re.search(rf"By default {re.escape(written)}[.,](?!\d)", texts[name]), name


class Reached(Exception):
    """Stops a call where its keywords have arrived."""


def arriving(monkeypatch, target, call):
    """The arguments and keywords with which a call reaches `target`."""

    def stop(*arguments, **given):
        raise Reached(arguments, given)

    monkeypatch.setattr(target, stop)
    with pytest.raises(Reached) as reached:
        call()
    return reached.value.args


@pytest.fixture(scope="module")
def earlier():
    return petrishop.solve("ft06", "spt")


def test_each_setting_arrives(monkeypatch, earlier, tmp_path):
    given = {name: f"the {name}" for name in SETTINGS}
    (events := tmp_path / "events.csv").write_text("event,machine,start,end\ndown,1,60,70\n")
    for call in (lambda: petrishop.solve("ft06", **given), lambda: petrishop.reschedule(earlier, events, 5, **given)):
        assert given.items() <= arriving(monkeypatch, "petrishop.model.SchedulingModel", call)[1].items()
    del given["method"], given["seed"]
    target = "petrishop.study.comparing.plan_trials"
    (_, _, seeds, settings, *_), _ = arriving(monkeypatch, target, lambda: petrishop.compare("ft06", seed=7, **given))
    assert (seeds[0], settings) == (7, given)


def test_each_keyword_of_read_arrives(monkeypatch):
    given = {name: f"the {name}" for name in keywords(petrishop.read)}
    (_, tables, fields), _ = arriving(monkeypatch, f"{problems.__name__}._read", lambda: petrishop.read("x", **given))
    given["may_pause"] = given.pop("pause")
    assert tables | fields == given


def test_none_is_not_given():
    shop = dataclasses.replace(petrishop.read("ft06", **dict.fromkeys(keywords(petrishop.read))), settings={"seed": 4})
    assert petrishop.solve(shop, **dict.fromkeys(SETTINGS) | {"method": "spt"}).seed == 4


def test_a_misspelt_keyword_gets_a_suggestion(earlier, tmp_path):
    (events := tmp_path / "events.csv").write_text("event,machine,start,end\ndown,1,60,70\n")
    for call in (
        lambda: petrishop.solve("ft06", timelimit=1),
        lambda: petrishop.compare("ft06", timelimit=1),
        lambda: petrishop.reschedule(earlier, events, 5, timelimit=1),
    ):
        with pytest.raises(InputError, match=r"unknown setting 'timelimit'; did you mean 'time_limit'\?"):
            call()
    with pytest.raises(InputError, match=r"unknown key 'timeunit'; did you mean 'time_unit'\?"):
        petrishop.read("ft06", timeunit="hours")

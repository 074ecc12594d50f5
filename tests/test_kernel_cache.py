"""A cached kernel is used for as long as all that it was compiled from stays the same, and no longer."""

import importlib
import logging
import os
import subprocess
import sys

import numba
import pytest
from support import ROOT

from ctpn import kernel_cache

SOURCES = {
    "toy_data": """
from typing import NamedTuple
import numpy as np
OFFSET = 100
SCALE = 1
TABLE = np.array([0, 0])
UNUSED = 5
class Pair(NamedTuple):
    first: int; second: int
""",
    "toy_inner": """
import toy_data
from ctpn.jit import inlined
@inlined
def deepest(value, extra=0):
    return value * toy_data.SCALE + extra + toy_data.TABLE[1]
@inlined
def inner(value):
    return deepest(value) + 10
@inlined
def unrelated(value):
    return value - 7
""",
    "toy_outer": """
from ctpn.jit import kernel
from toy_data import OFFSET
from toy_inner import inner
@kernel
def outer(pair):
    return inner(pair.first) + OFFSET
""",
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Imports the toy afresh, after an edit. Gives its kernel's value, and whether that was compiled."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def run(old="", new=""):
        for name, source in SOURCES.items():
            (tmp_path / f"{name}.py").write_text(source.replace(old, new))
        importlib.invalidate_caches()
        try:
            outer = importlib.import_module("toy_outer").outer
            return outer(sys.modules["toy_data"].Pair(first=1, second=2)), bool(outer.stats.cache_misses)
        finally:
            for name in SOURCES:
                del sys.modules[name]

    return run


@pytest.mark.parametrize(
    ("old", "new", "value"),
    [
        ("+ 10", "+ 20", 121),
        ("OFFSET = 100", "OFFSET = 200", 211),
        ("SCALE = 1", "SCALE = 3", 113),
        ("[0, 0]", "[0, 4]", 115),
        ("extra=0", "extra=5", 116),
        ("first: int; second: int", "second: int; first: int", 111),
    ],
)
def test_a_change_to_what_a_kernel_uses_compiles_it_again(run, old, new, value):
    assert run() == (111, True)
    assert run(old, new) == (value, True)


def test_other_changes_compile_nothing(run):
    assert run() == (111, True)
    for old, new in (("UNUSED = 5", "UNUSED = 6"), ("- 7", "- 8"), ("@kernel", "# a remark\n@kernel")):
        assert run(old, new) == (111, False)


def test_a_damaged_file_is_replaced_and_a_stale_one_dropped(run, tmp_path):
    run("+ 10", "+ 20")
    run()
    (cached,) = (tmp_path / "__pycache__").iterdir()
    cached.write_bytes(cached.read_bytes()[:200])
    assert [run(), run()] == [(111, True), (111, False)]


def test_with_nowhere_to_write_kernels_run_uncached_after_one_notice(run, tmp_path, monkeypatch, caplog):
    (blocked := tmp_path / "__pycache__").touch()  # permissions would not stop root
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(blocked))
    kernel_cache._say_once.cache_clear()
    with caplog.at_level(logging.INFO, "ctpn"):
        assert [run(), run()] == [(111, True), (111, True)]
    assert ["NUMBA_CACHE_DIR" in message for message in caplog.messages] == [True]


def test_every_kernel_has_the_same_key_in_every_process():
    sources = [path.relative_to(ROOT) for top in ("agents", "broker", "ctpn") for path in (ROOT / top).rglob("*.py")]
    modules = [".".join(path.with_suffix("").parts) for path in sources if "@kernel" in (ROOT / path).read_text()]
    script = (
        "import importlib, sys; from ctpn.kernel_key import code_digest\n"
        "for module in map(importlib.import_module, sys.argv[1:]):\n"
        "    print(*(code_digest(each) for each in vars(module).values() if hasattr(each, 'py_func')))"
    )
    command = [sys.executable, "-c", script, "petrishop.rollouts", *modules]
    first, second = (subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12")
    assert first == second and len(set(first.split())) > 100

"""Compiles the kernels that most tests need, each once. Two test processes would often compile the same one."""

from functools import partial
from pathlib import Path

from petrishop import read
from petrishop.demo.compiling import REHEARSALS, Rehearsal, compile_kernels

EXAMPLES = Path(__file__).parent.parent / "examples"
cell, line = (partial(read, EXAMPLES / name / f"{name}.toml") for name in ("cell", "line"))

if __name__ == "__main__":
    more = [
        Rehearsal("the search for nets", cell, "central"),
        Rehearsal("agents in a net", cell, "decentral"),
        Rehearsal("the search for buffers and vehicles", line, "central", policy="none"),
    ]
    compile_kernels([*REHEARSALS[:5], *more, *REHEARSALS[5:]])

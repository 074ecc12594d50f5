"""Coloured timed Petri nets: define, run, analyse, exchange. Nothing here knows of shops.

- `colours`, `arcs`, `delays`, `timetable`, `transition`, `net`, `limits`: the definition.
- `interpreter`, `monitors`: the plain executor, which runs any net.
- `unfolding`, `compiled`, `kernels`, `chance`, `working_time`: the Numba executor for nets with finitely many colours.
- `structure`, `goal`, `lookahead`: what its arcs tell, which markings are finished, and whether one is in reach.
- `statespace`: the occurrence graph and its report.
- `simulation`: one seeded run, with its statistics.
- `imported`, `pnml_import`, `symmetric`: the readers of PNML's dialects, behind `pnml`.
- `pnml`, `cpn`, `drawing`, `listing`: exchange with other tools, and with other processes.

Import `compiled`, `statespace`, `pnml`, `cpn` and `drawing` by name, since they are slow to load.
"""

from ctpn.arcs import Inhibit, Put, Take, Variable, variables
from ctpn.colours import UNIT, ColourSet, Enumeration, Integers, ListOf, Product, Record
from ctpn.delays import Exponential, Uniform
from ctpn.errors import FiringError, NetError
from ctpn.interpreter import Firing, Interpreter
from ctpn.monitors import Observations, TokenCount
from ctpn.net import Net
from ctpn.places import Marking, Place, Token
from ctpn.transition import Binding, Transition

__all__ = [
    "UNIT",
    "Binding",
    "ColourSet",
    "Enumeration",
    "Exponential",
    "Firing",
    "FiringError",
    "Inhibit",
    "Integers",
    "Interpreter",
    "ListOf",
    "Marking",
    "Net",
    "NetError",
    "Observations",
    "Place",
    "Product",
    "Put",
    "Record",
    "Take",
    "Token",
    "TokenCount",
    "Transition",
    "Uniform",
    "Variable",
    "variables",
]

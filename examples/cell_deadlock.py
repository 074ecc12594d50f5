"""Two machines without buffers, and two parts that cross: each comes to hold the machine that the other needs."""

from ctpn import Enumeration, Interpreter, Net, Put, Take, variables
from ctpn.statespace import explore

ROUTES = {"gear": ("lathe", "mill"), "shaft": ("mill", "lathe")}
PARTS, MACHINES = Enumeration(*ROUTES), Enumeration("lathe", "mill")
(part,) = variables("part")


def first(part: str) -> str:
    return ROUTES[part][0]


def second(part: str) -> str:
    return ROUTES[part][1]


cell = Net("cell")
raw, idle = cell.place("raw", PARTS, ["gear", "shaft"]), cell.place("idle", MACHINES, ["lathe", "mill"])
on_first, on_second, done = (cell.place(name, PARTS) for name in ("on first", "on second", "done"))
cell.transition("load", [Take(raw, part), Take(idle, first)], [Put(on_first, part)], delay=3)
# With no buffer, a part gives up its first machine only by taking its second.
cell.transition("move", [Take(on_first, part), Take(idle, second)], [Put(on_second, part), Put(idle, first)], delay=2)
cell.transition("unload", [Take(on_second, part)], [Put(done, part), Put(idle, second)])

report = explore(cell, waiting=True, work=["raw", "on first", "on second"])
print(report.summary())

run = Interpreter(cell)
run.replay(report.deadlock_trace)
print("Stuck on their first machines:", ", ".join(sorted(token.colour for token in run.marking["on first"])))

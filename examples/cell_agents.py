"""Agents schedule a cell without buffers, in which one robot carries every part from station to station."""

import petrishop
from ctpn import Enumeration, Integers, Net, Product, Put, Take, variables

# The machine and the time of each step. Gears and shafts cross, so a careless order deadlocks.
ROUTES = {
    "gear": [("lathe", 6), ("mill", 4)],
    "shaft": [("mill", 5), ("lathe", 3)],
    "hub": [("drill", 7), ("mill", 2)],
}
PARTS, MACHINES = Enumeration(*ROUTES), Enumeration("lathe", "mill", "drill")
AT_STEP = Product(PARTS, Integers(0, 2))
part, step = variables("part step")


def machine(part: str, step: int) -> str:
    return ROUTES[part][step][0]


def work(part: str, step: int) -> int:
    return ROUTES[part][step][1]


def onward(part: str, step: int) -> tuple[str, int]:
    return part, step + 1


def has_work_left(part: str, step: int) -> bool:
    return step < len(ROUTES[part])


cell = Net("cell")
raw, done = cell.place("raw", PARTS, dict.fromkeys(ROUTES, 2)), cell.place("done", PARTS)
carried, mounted = cell.place("carried", AT_STEP), cell.place("mounted", AT_STEP)
robot, idle = cell.place("robot", tokens=1), cell.place("machine", MACHINES, ["lathe", "mill", "drill"])

# A part is either in the robot's gripper or on a machine, and keeps the one until it has the other.
cell.transition("fetch", [Take(raw, part), Take(robot)], [Put(carried, (part, 0))], delay=1)
cell.transition(
    "load",
    [Take(carried, (part, step)), Take(idle, machine)],
    [Put(mounted, (part, step), delay=work), Put(robot)],
    guard=has_work_left,
)
cell.transition(
    "unload", [Take(mounted, (part, step)), Take(robot)], [Put(carried, onward), Put(idle, machine)], delay=1
)
cell.transition("deliver", [Take(carried, (part, 2))], [Put(done, part), Put(robot)])

problem = petrishop.NetProblem(cell, finish={done: 6}, resources=[robot, idle])
for method in ("fifo", "decentral", "central"):
    result = petrishop.solve(problem, method)
    assert petrishop.check(problem, result) == []
    print(f"{method:10} makespan {result.objective}{', proven optimal' * result.optimal}")

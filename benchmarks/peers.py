"""Random schedules of a job shop in other libraries. Each function gives work that counts its firings."""

import os
import random
from collections.abc import Callable

from petrishop import Shop

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
Work = Callable[[], int]


def routes(shop: Shop) -> list[list[tuple[int, int]]]:
    return [[next(iter(each.machines.items())) for each in job.operations] for job in shop.jobs]


def simpn(shop: Shop) -> Work:
    from simpn.simulator import SimProblem, SimToken

    steps = routes(shop)
    problem = SimProblem()
    waiting, idle = problem.add_var("waiting"), problem.add_var("idle")
    for job in range(len(steps)):
        waiting.put((job, 0))
    for machine in shop.machines:
        idle.put(machine)

    def process(at: tuple[int, int], machine: int) -> list[object]:
        job, step = at
        delay = steps[job][step][1]
        onward = SimToken((job, step + 1), delay=delay) if step + 1 < len(steps[job]) else None
        return [onward, SimToken(machine, delay=delay)]

    problem.add_event([waiting, idle], [waiting, idle], process, guard=lambda at, m: steps[at[0]][at[1]][0] == m)
    problem.store_checkpoint("start")

    def episode() -> int:
        problem.restore_checkpoint("start")
        return sum(1 for _ in iter(problem.step, None))

    return episode


def snakes(shop: Shop) -> Work:
    """SNAKES has no clock, so time is part of the colours."""
    from snakes.nets import Expression, PetriNet, Place, Transition, Tuple, Variable

    net = PetriNet("shop")
    net.globals["steps"] = steps = routes(shop)
    net.add_place(Place("waiting", [(job, 0, 0) for job in range(len(steps))]))
    net.add_place(Place("idle", [(machine, 0) for machine in shop.machines]))
    net.add_transition(process := Transition("process", Expression("k < len(steps[j]) and steps[j][k][0] == m")))
    net.add_input("waiting", "process", Tuple([Variable(name) for name in "jkr"]))
    net.add_input("idle", "process", Tuple([Variable(name) for name in "mf"]))
    net.add_output("waiting", "process", Expression("(j, k + 1, max(r, f) + steps[j][k][1])"))
    net.add_output("idle", "process", Expression("(m, max(r, f) + steps[j][k][1])"))
    start = net.get_marking()

    def episode() -> int:
        net.set_marking(start)
        fired = 0
        while modes := process.modes():
            process.fire(min(modes, key=lambda mode: (max(mode["r"], mode["f"]), random.random())))
            fired += 1
        return fired

    return episode


def job_shop_lib(shop: Shop) -> Work:
    from job_shop_lib import JobShopInstance, Operation
    from job_shop_lib.dispatching.rules import DispatchingRuleSolver

    instance = JobShopInstance([[Operation(*step) for step in route] for route in routes(shop)])
    solver = DispatchingRuleSolver("random")
    return lambda: solver.solve(instance).num_scheduled_operations

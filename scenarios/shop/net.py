"""The shop's net: a job waits at a step, and takes a machine for as long as that step lasts."""

from collections.abc import Callable

from ctpn import Integers, Net, Product, Put, Take, Token, variables
from ctpn.delays import Delay
from scenarios.shop.layout import Layout

PROCESS, FINISHED = "process", "finished"


def shop_net(layout: Layout, chance: Callable[[int, int, int], Delay] | None = None) -> Net:
    """Each copy of a job is a colour. A machine's token carries its last family as data.

    `chance` makes a random delay of a job, a step and the ticks that it is expected to take.
    """
    workpieces = layout.workpieces
    jobs = Integers(0, len(workpieces) - 1)
    at_step = [Token((job, layout.done[job]), layout.ready[job]) for job in range(len(workpieces))]
    idle = [Token(*token) for token in zip(range(len(layout.free)), layout.free, layout.last_family, strict=True)]

    def is_last(job: int, step: int) -> bool:
        return step == len(workpieces[job].steps) - 1

    def family(job: int, step: int, machine: int) -> int:
        return layout.family(machine, workpieces[job].steps[step])

    def setups(job: int, step: int, machine: int) -> list[int] | None:
        to = family(job, step, machine)
        return layout.setups[machine][to] if to else None

    def length(job: int, step: int, machine: int) -> Delay:
        ticks = workpieces[job].steps[step].durations[machine]
        return chance(job, step, ticks) if chance else ticks

    net = Net("shop")
    unfinished = [
        token for token, workpiece in zip(at_step, workpieces, strict=True) if token.colour[1] < len(workpiece.steps)
    ]
    waiting = net.place("waiting", Product(jobs, Integers(0)), unfinished)
    machines = net.place("machines", Integers(0, len(idle) - 1), idle)
    finished = net.place(FINISHED, jobs)

    job, step, machine = variables("job step machine")
    takes = [Take(waiting, (job, step)), Take(machines, machine, lag=setups)]
    if held_back := [
        Token((number, turn), each.release)
        for number, workpiece in enumerate(workpieces)
        for turn, each in enumerate(workpiece.steps)
        if each.release and turn >= layout.done[number]
    ]:
        released = net.place("released", Product(jobs, Integers(0)), held_back)
        takes.append(
            Take(
                released, lambda job, step: (job, step), count=lambda job, step: workpieces[job].steps[step].release > 0
            )
        )
    net.transition(
        PROCESS,
        takes,
        [
            Put(waiting, lambda job, step: (job, step + 1), count=lambda job, step: not is_last(job, step)),
            Put(finished, job, count=is_last),
            Put(machines, machine, data=family),
        ],
        choices={machine: lambda job, step: workpieces[job].steps[step].durations},
        delay=length,
        closed=lambda machine: layout.closed[machine],
    )
    return net

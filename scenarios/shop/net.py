"""The shop's net: a job waits at a step, and takes a machine for as long as that step lasts. Features add to that."""

from collections.abc import Callable
from typing import Any

from ctpn import Integers, Put, Take, Token, Variable
from ctpn.delays import Delay
from scenarios.shop.layout import Layout
from scenarios.shop.parts import Way
from scenarios.shop.process import JOB, MACHINE, STEP, WAY, Process

PROCESS, FINISHED = "process", "finished"


def shop_process(layout: Layout, chance: Callable[[int, int, int], Delay] | None = None) -> Process:
    """Each workpiece is a colour, and so is each resource. The net is in `.net`.

    `chance` makes a random delay of a workpiece, a step and the ticks that it is expected to take.
    """
    workpieces, process = layout.workpieces, Process(layout.workpieces)
    at_step = [Token((job, own.done), own.ready) for job, own in enumerate(workpieces) if own.done < len(own.steps)]
    idle = [Token(machine, time) for machine, own in enumerate(layout.resources) for time in own.free.values()]
    net = process.net
    waiting = net.place("waiting", process.job_steps, at_step)
    machines = net.place("machines", Integers(0), idle)
    finished = net.place(FINISHED, process.jobs)
    for feature in layout.features:
        feature.add_to(process)

    def is_last(job: int, step: int) -> bool:
        return step == len(workpieces[job].steps) - 1

    def goes_on(job: int, step: int) -> bool:
        return step < len(workpieces[job].steps) - 1

    def length(job: int, step: int, way: Way) -> Delay:
        return chance(job, step, way.duration) if chance else way.duration

    def machines_for(job: int, step: int) -> dict[int, None]:
        return dict.fromkeys([way.resource for way in workpieces[job].steps[step].ways])

    def ways_on(job: int, step: int, machine: int) -> list[int]:
        return [turn for turn, way in enumerate(workpieces[job].steps[step].ways) if way.resource == machine]

    choices: dict[Variable, Any] = (
        {MACHINE: machines_for, WAY: ways_on} if process.names_way else {MACHINE: machines_for}
    )
    net.transition(
        PROCESS,
        [Take(waiting, (JOB, STEP)), Take(machines, process.token, lag=process.changeover), *process.takes],
        [
            Put(waiting, lambda job, step: (job, step + 1), count=goes_on, delay=process.wait),
            Put(finished, JOB, count=is_last, delay=process.wait),
            Put(machines, process.token, data=process.family),
            *process.puts,
        ],
        choices=choices,
        delay=process.of_way(length),
        closed=process.closed,
    )
    return process

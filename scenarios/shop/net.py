"""The shop's net: a job waits at a step, and takes a machine for as long as that step lasts. Features add to that."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from ctpn import Enumeration, Integers, Product, Put, Take, Token, Variable
from ctpn.delays import Delay
from scenarios.shop.layout import Layout
from scenarios.shop.movement import Movement
from scenarios.shop.parts import CARRY, PROCESS, QUEUE, Act, Way
from scenarios.shop.process import JOB, MACHINE, ORIGIN, STEP, TARGET, VEHICLE, WAY, Process

FINISHED, WHEREABOUTS = "finished", "whereabouts"


def shop_process(layout: Layout, chance: Callable[[int, int, int], Delay] | None = None) -> Process:
    """Each workpiece is a colour, and so is each resource. The net is in `.net`.

    `chance` makes a random delay of a workpiece, a step and the ticks that it is expected to take.
    """
    workpieces, process = layout.workpieces, Process(layout)
    at_step = [Token((job, own.done), own.ready) for job, own in enumerate(workpieces) if own.done < len(own.steps)]
    idle = [Token(machine, time) for machine, own in enumerate(layout.resources) for time in own.free.values()]
    net = process.net
    waiting = net.place("waiting", process.job_steps, at_step)
    machines = net.place("machines", Integers(0), idle)
    finished = net.place(FINISHED, process.jobs)
    if layout.movement:
        _add_whereabouts(process, layout.movement)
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
    if layout.movement:
        choices[ORIGIN] = _origins(process)
    net.transition(
        PROCESS,
        [Take(waiting, (JOB, STEP)), Take(machines, process.token, lag=process.setup), *process.takes],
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
    _add_moves(process)
    return process


def _add_whereabouts(process: Process, movement: Movement) -> None:
    """A job has a second token, which says where it stands. A trip also takes the first, and so waits for that."""
    layout, net = movement.layout, process.net
    colours = Product(process.jobs, Integers(0), Enumeration(*movement.labels.values()))
    tokens = []
    for job, spot in movement.spots.items():
        workpiece = layout.workpieces[job]
        tokens.append(Token((job, workpiece.done, movement.label(spot)), max(layout.now, workpiece.since)))
    whereabouts = net.place(WHEREABOUTS, colours, tokens)

    def onward(act: Act) -> tuple[int, int, str]:
        return *(act.place.next if act.kind == PROCESS else act.place), movement.label(act.target)

    def goes_on(act: Act) -> bool:
        return act.target is not None

    if carrying := process.arcs.get(CARRY):
        carrying.takes.append(Take(net.places["waiting"], (JOB, STEP)))
        carrying.puts.append(Put(net.places["waiting"], (JOB, STEP)))
    for arcs in process.arcs.values():
        arcs.takes.append(Take(whereabouts, (JOB, STEP, ORIGIN)))
        arcs.puts.append(Put(whereabouts, arcs.of_act(onward), count=arcs.of_act(goes_on)))


def _add_moves(process: Process) -> None:
    def length(act: Act) -> int:
        return act.way.duration

    def closed(act: Act) -> Any:
        return act.way.closed

    if arcs := process.arcs.get(QUEUE):
        buffers = _following(process, QUEUE)
        choices = {TARGET: lambda job, step, origin: buffers[job, step, origin]}
        process.net.transition(QUEUE, arcs.takes, arcs.puts, choices=choices)
    if arcs := process.arcs.get(CARRY):
        trips = _following(process, CARRY)
        routes: dict[Variable, Any] = {
            ORIGIN: lambda job, step: trips[job, step],
            TARGET: lambda job, step, origin: trips[job, step, origin],
            VEHICLE: lambda job, step, origin, target: trips[job, step, origin, target],
        }
        delay, hours = arcs.of_act(length), arcs.of_act(closed)
        process.net.transition(CARRY, arcs.takes, arcs.puts, choices=routes, delay=delay, closed=hours)


def _origins(process: Process) -> Callable[..., Any]:
    origins = _following(process, PROCESS)
    if process.names_way:
        return lambda job, step, machine, way: origins[job, step, machine, way]
    return lambda job, step, machine: origins[job, step, machine]


def _following(process: Process, kind: str) -> dict[tuple[Any, ...], dict[Any, None]]:
    """By the values of a binding's first variables: those that the next can have."""
    found: dict[tuple[Any, ...], dict[Any, None]] = defaultdict(dict)
    for values in process.acts[kind]:
        for known in range(2, len(values)):
            found[values[:known]][values[known]] = None
    return found

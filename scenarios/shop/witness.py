"""A firing sequence that ends in deadlock, in the shop's own words."""

from collections.abc import Iterator, Sequence

from ctpn.interpreter import Firing
from ctpn.unfolding import NONE
from scenarios.shop.layout import Layout
from scenarios.shop.movement import Movement
from scenarios.shop.parts import CARRY, PROCESS, Act, StepKey, Whereabouts
from scenarios.shop.process import Process


def way_to_deadlock(layout: Layout, firings: Sequence[Firing], is_timed: bool) -> list[str] | None:
    """A line for each firing, and then one for each job that is stuck inside. None if jobs take up no room."""
    if not (movement := layout.movement):
        return None
    process = Process(layout)
    acts = {(act.kind, frozenset(process.values(act).items())): act for act in layout.acts}
    standing: dict[int, tuple[StepKey, Whereabouts | None]] = {
        job: (StepKey(job, layout.workpieces[job].done), spot) for job, spot in movement.spots.items()
    }
    lines = []
    for firing in firings:
        act = acts[firing.transition, frozenset(firing.values.items())]
        standing[act.place.workpiece] = act.place.next if act.kind == PROCESS else act.place, act.target
        lines.append(f"at {layout.in_units(firing.start)}: " * is_timed + _doing(movement, act))
    for place, spot in standing.values():
        if spot and spot.room != NONE:
            needs = " or ".join(dict.fromkeys(_needs(movement, place, spot)))
            lines.append(f"stuck: {_job(layout, place)} holds {_room(movement, spot.room)}, and needs {needs}")
    return lines


def _doing(movement: Movement, act: Act) -> str:
    layout, job = movement.layout, _job(movement.layout, act.place)
    if act.kind == PROCESS:
        machine = layout.resources[act.way.resource].name
        return f"{job} starts operation {layout.step(act.place).name} on machine {machine}"
    assert act.origin and act.target
    room = f"machine {act.target.centre}" if movement.is_machine(act.room) else f"the buffer before {act.target.centre}"
    if act.kind == CARRY:
        return f"{layout.vehicles[act.way.resource].name} carries {job} from {act.origin.centre} to {room}"
    return f"{job} moves into {room}"


def _needs(movement: Movement, place: StepKey, spot: Whereabouts) -> Iterator[str]:
    layout = movement.layout
    for act in movement.choices[place, spot]:
        if act.claimed != NONE:
            yield _room(movement, act.claimed)
        else:  # it has the room, so it lacks a part
            yield from (f"the end of {_job(layout, each)}" for each in layout.links.get(place, ()))


def _room(movement: Movement, room: int) -> str:
    if movement.is_machine(room):
        return f"machine {movement.layout.resources[room].name}"
    return f"a place before {next(centre for centre, own in movement.buffer_of.items() if own == room)}"


def _job(layout: Layout, place: StepKey) -> str:
    order = layout.order(place)
    return f"job {order.name}" + f" copy {order.copy}" * bool(order.copy)

"""Turn a pick list into a firing sequence of the picking page."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ctpn import Binding, Interpreter, Net
from scenarios.warehouse.batching import LINE
from scenarios.warehouse.layout import Layout
from scenarios.warehouse.net import ENTER, LEAVE, PICK, picking_marking

Pick = Sequence[int]  # item, batch, location


def picks_to_fire(layout: Layout, page: Net, picks: Sequence[Pick]) -> Iterator[tuple[Interpreter, Binding]]:
    """Move the conveyor, and hand each pick's binding to the caller to fire.

    The picks fix the batching, and so the marking. The interpreter starts from any marking at no cost,
    where the compiled executor would have to unfold it.
    """
    lines = [LINE(item, batch, layout.locations[location].zone, (location,)) for item, batch, location in picks]
    by_part = defaultdict(list)
    for line in lines:
        by_part[line.batch, line.zone].append(line)
    marking = picking_marking(layout, lines)
    run = Interpreter(page, marking)
    for (batch, first, quotas), *_ in marking["belt"]:
        for zone in range(first, len(layout.zones)):
            run.fire(page.transitions[ENTER].bind(batch=batch, zone=zone, quotas=quotas))
            for line in by_part[batch, zone]:
                yield run, page.transitions[PICK].bind(line=line, spot=line.spots[0])
            run.fire(page.transitions[LEAVE].bind(batch=batch, zone=zone, quotas=quotas))

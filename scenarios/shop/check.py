"""Name what is wrong with a shop schedule. The net has the last word; the rest only explains."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ctpn import FiringError, Interpreter
from scenarios.scenario import Past, Row
from scenarios.shop.data import Shop
from scenarios.shop.layout import Layout
from scenarios.shop.members import overlaps
from scenarios.shop.net import PROCESS, shop_process
from scenarios.shop.parts import Place
from scenarios.shop.review import Entry, Review, name_of
from scenarios.units import exact


def violations(shop: Shop, rows: Sequence[Row]) -> list[str]:
    """What the floor has reported is taken as it is, and the net goes on from there."""
    layout = Layout(shop, Past(), [exact(row[end], end) for row in rows for end in ("start", "end")])
    entries: dict[Place, Entry] = {}
    found = list(_enter(layout, rows, entries))
    review = Review(layout, entries)
    found += [*_durations(review), *_jobs(review), *_machines(review)]
    for feature in layout.features:
        found += feature.violations(review)
    return found or list(_replay(review))


def _enter(layout: Layout, rows: Sequence[Row], entries: dict[Place, Entry]) -> Iterator[str]:
    mentioned: set[Place] = set()
    for turn, row in enumerate(rows):
        if (place := layout.place_of(row)) is None:
            yield f"unknown operation: job {row['job']} copy {row['copy']} has no operation {row['operation']} to plan"
            continue
        name, entry = name_of(layout, place), layout.entry(row, place, turn)
        if place in mentioned:
            yield f"duplicate: {name} is scheduled twice"
        elif fact := layout.past_entries.get(place):
            if (entry.start, entry.end, entry.resource) != (fact.start, fact.end, fact.resource):
                yield f"not as reported: {name} ran on {fact.row['machine']}, {fact.row['start']} to {fact.row['end']}"
        elif not entry.ways:
            yield f"wrong machine: {name} cannot run on machine {row['machine']}"
        else:
            for feature in layout.features:
                yield from feature.narrow(entry) if entry.ways else ()
            if entry.ways:
                entries[place] = entry
        mentioned.add(place)
    for place in (*layout.past_entries, *layout.to_do()):
        if place not in mentioned:
            yield f"missing operation: {name_of(layout, place)} is not scheduled"
    for place, entry in sorted(entries.items()):
        before = entries.get(Place(place.workpiece, place.step - 1))
        if before and (before.start, before.end) == (entry.start, entry.end):
            entry.turn = max(entry.turn, before.turn)


def _durations(review: Review) -> Iterator[str]:
    for entry in review.entries.values():
        if fitting := [way for way in entry.ways if way.after(entry.start, way.duration) == entry.end]:
            entry.ways = [way for way in fitting if way.opening(entry.start) == entry.start] or fitting
            continue
        lasts, due = entry.end - entry.start, entry.way.after(entry.start, entry.way.duration) - entry.start
        pauses = " with its pauses" * (due != entry.way.duration)
        yield (
            f"wrong duration: {name_of(review.layout, entry.place)} lasts {review.time(lasts)} "
            f"on machine {entry.row['machine']}, not {review.time(due)}{pauses}"
        )


def _jobs(review: Review) -> Iterator[str]:
    layout = review.layout
    for place, entry in sorted(review.entries.items()):
        if entry.start < (release := layout.order(place).release):
            yield f"too early: {review.span(entry)} starts before the job's release at {review.time(release)}"
        elif entry.start < layout.now:
            yield f"too early: {review.span(entry)} had not started by {review.time(layout.now)}"
        for before in filter(None, map(review.entry_at, layout.before(place))):
            if entry.start < before.end:
                yield f"wrong order: {review.span(entry)} starts before {review.span(before)} ends"
            elif entry.start < before.end + (wait := layout.step(before.place).wait):
                yield f"no room for the wait of {review.time(wait)} from {review.span(before)} to {review.span(entry)}"


def _machines(review: Review) -> Iterator[str]:
    queues: dict[str, list[Entry]] = defaultdict(list)
    for entry in (*review.layout.past_entries.values(), *review.in_order):
        members = review.layout.resources[entry.resource].free
        if len(members) == 1 or entry.row["machine"] in members:
            queues[str(entry.row["machine"])].append(entry)
    for machine, queue in queues.items():
        for first, second in overlaps(queue):
            if second.place in review.entries:
                yield f"overlap on machine {machine}: {review.span(first)} and {review.span(second)}"


def _replay(review: Review) -> Iterator[str]:
    """Steps of one moment may need another order than their rows have, so one that lacks a token is tried again."""
    process = shop_process(review.layout)
    run, transition = Interpreter(process.net), process.net.transitions[PROCESS]
    waiting: list[Entry] = []

    def fire(entry: Entry, must: bool) -> bool:
        bindings = [transition.bind(**process.values(*entry.place, way)) for way in entry.ways]
        fitting = [binding for binding in bindings if run.ready(binding, entry.start) == entry.start]
        if fitting or must:
            run.fire((fitting or bindings)[0], entry.start, entry.end)
        return bool(fitting)

    try:
        for entry in review.in_order:
            if waiting and waiting[0].start < entry.start:
                break
            waiting.append(entry)
            while fired := next((each for each in waiting if fire(each, must=False)), None):
                waiting.remove(fired)
        for entry in waiting:
            fire(entry, must=True)
    except FiringError as error:
        yield f"the net cannot fire {review.span(waiting[0])}: {error}"

"""Name what is wrong with a shop schedule. The net has the last word; the rest only explains."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from scenarios.scenario import Past, Row
from scenarios.shop.data import Shop
from scenarios.shop.features.vehicles import trips_in
from scenarios.shop.layout import Layout, times_of
from scenarios.shop.members import overlaps
from scenarios.shop.parts import StepKey
from scenarios.shop.replay import replay
from scenarios.shop.review import Entry, Review, Rows, Trip, name_of


def violations(shop: Shop, rows: Sequence[Row]) -> list[str]:
    """What the floor has reported is taken as it is, and the net goes on from there."""
    layout, given = Layout(shop, Past(), times_of(rows)), Rows.of(rows)
    entries: dict[StepKey, Entry] = {}
    trips: dict[StepKey, Trip] = {}
    found = list(_enter(layout, given.operations, entries))
    found += _enter_trips(layout, given.trips, entries, trips)
    review = Review(layout, entries, trips)
    found += [*_durations(review), *_jobs(review), *_machines(review)]
    for feature in layout.features:
        found += feature.violations(review)
    return found or list(replay(review))


def _enter_trips(
    layout: Layout, rows: Sequence[Row], entries: dict[StepKey, Entry], trips: dict[StepKey, Trip]
) -> Iterator[str]:
    def moment(row: Row) -> tuple[str, ...]:
        return str(row["job"]), str(row["to"]), *map(str, map(layout.ticks, times_of([row])))

    over = set(map(moment, layout.past.trips))
    listed, faults = trips_in(layout, [row for row in rows if moment(row) not in over], layout.past_entries | entries)
    yield from faults
    for trip in listed:
        if trips.setdefault(trip.place, trip) is not trip or trip.place in layout.past_entries:
            yield f"duplicate: {name_of(layout, trip.place)} has two trips"


def _enter(layout: Layout, rows: Sequence[Row], entries: dict[StepKey, Entry]) -> Iterator[str]:
    mentioned: set[StepKey] = set()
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
            fact.leaves = entry.leaves if fact.leaves is None else fact.leaves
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
        before = entries.get(StepKey(place.workpiece, place.step - 1))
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

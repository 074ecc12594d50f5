"""Inhibitor arcs, capacities and fusion places."""

from collections import Counter

import numpy as np
import pytest
from checker import verify
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from strategies import nets

import petrishop
from ctpn import FiringError, Inhibit, Integers, Interpreter, Net, NetError, Put, Take, Token, variables
from ctpn.compiled import CompiledNet
from ctpn.drawing import to_dot
from ctpn.listing import from_listing, to_listing
from ctpn.statespace import explore

(x,) = variables("x")
MOST_NODES = 50


def inhibiting(transition):
    return {arc.place.name for arc in transition.inhibitors}


@settings(max_examples=200)
@given(nets(limits=True) | nets(limits=True, shifts=True))
def test_both_executors_give_the_same_traces(net):
    compiled, seeds = CompiledNet(net), [0, 1]
    traces = compiled.run(np.array(seeds, np.uint64), limit=30)
    for episode, seed in enumerate(seeds):
        assert compiled.trace(traces, episode) == Interpreter(net, seed=seed).run(limit=30)


@settings(max_examples=150)
@given(nets(limits=True, chance=False), st.randoms())
def test_firings_committed_ahead_keep_every_limit_when_read_in_order_of_time(net, rng):
    compiled, run, chosen = CompiledNet(net), Interpreter(net), []
    while len(chosen) < 12 and (pending := run.pending()):
        chosen.append(rng.choice(pending)[1])
        run.fire(chosen[-1])
    assert compiled.trace(compiled.follow([compiled.bindings.index(each) for each in chosen])) == run.trace
    held = Counter({name: tokens.total() for name, tokens in net.initial.items()})
    for _, binding in sorted(zip(run.trace, chosen, strict=True), key=lambda pair: pair[0].start):
        assert all(held[arc.place.name] < arc.count for arc in binding.transition.inhibitors)
        for (place, _), count in binding.takes.items():
            held[place] -= count
        for (place, _), count, *_ in binding.puts:
            held[place] += count
        assert all(place.capacity is None or held[name] <= place.capacity for name, place in net.places.items())


def searched(net, timed, waiting):
    """The nodes and arcs of a plain search on the interpreter, or None if there are many."""
    limited = {name for name, place in net.places.items() if place.capacity is not None}
    limited = limited.union(*map(inhibiting, net.transitions.values()))

    def after(way):
        run, last_used = Interpreter(net), dict.fromkeys(limited, 0)
        for binding in way:
            used = {place for place, _ in binding.takes} | {slot[0] for slot, *_ in binding.puts}
            last_used |= dict.fromkeys((used | inhibiting(binding.transition)) & limited, run.fire(binding).start)
        held = [(name, each if timed else each.colour) for name, own in run.marking.items() for each in own.elements()]
        return run, (tuple(sorted(held)), tuple(last_used.values()) * timed)

    ways, seen, arcs = [()], {after(())[1]}, 0
    for way in ways:
        run = after(way)[0]
        for binding in [each for _, each in run.pending()] if waiting or not timed else run.enabled():
            arcs += 1
            if (key := after((*way, binding))[1]) not in seen:
                seen.add(key)
                ways.append((*way, binding))
        if len(seen) > MOST_NODES:
            return None
    return len(seen), arcs


@settings(max_examples=150)
@given(nets(limits=True, chance=False) | nets(limits=True, chance=False, timed=False), st.booleans(), st.booleans())
def test_the_state_space_agrees_with_a_plain_search(net, timed, waiting):
    report = explore(net, timed=timed, waiting=waiting, max_states=1000)
    assume(expected := searched(net, timed, waiting))
    assert report.complete and (report.nodes, report.arcs) == expected
    assert report.bounds.keys() == net.places.keys()


@given(nets(limits=True))
def test_a_listing_keeps_the_limits(net):
    listed = from_listing(to_listing(net, CompiledNet(net).bindings))
    assert Interpreter(listed, seed=2).run(limit=20) == Interpreter(net, seed=2).run(limit=20)


def test_growth_proves_nothing_where_it_meets_a_limit():
    for limit in ("capacity", "inhibitor"):
        net = Net()
        shelf = net.place("shelf", capacity=500 if limit == "capacity" else None)
        net.transition("fill", puts=[Put(shelf)], inhibitors=[Inhibit(shelf, count=500)] * (limit == "inhibitor"))
        report = explore(net)
        assert (report.complete, report.nodes, report.bounds) == (True, 501, {"shelf": (0, 500)})


def test_growth_beside_a_limit_is_still_proven():
    net = Net()
    tray, heap = net.place("tray", capacity=1), net.place("heap")
    net.transition("fill", puts=[Put(tray)])
    net.transition("tip", [Take(tray)], [Put(heap)])
    assert explore(net).unbounded == ["heap"]


def test_an_inhibited_firing_starts_once_the_place_is_empty_and_says_why_not_before():
    net = Net()
    alarm = net.place("alarm", tokens=[Token(time=7)])
    enter = net.transition("enter", [Take(net.place("visitor", tokens=1))], inhibitors=[Inhibit(alarm)])
    net.transition("reset", [Take(alarm)], delay=3)
    assert [(each.transition, each.start) for each in Interpreter(net).run()] == [("reset", 7), ("enter", 7)]
    with pytest.raises(FiringError, match="enter cannot fire while 'alarm' holds 1"):
        Interpreter(net).fire(enter.bind())


@pytest.mark.parametrize("method", ["central", "decentral", "fifo"])
def test_a_schedule_keeps_to_a_capacity(method):
    """The oven has room for two of five parts, which stay for 4 each."""
    net = Net()
    raw, oven, done = net.place("raw", tokens=5), net.place("oven", capacity=2), net.place("done")
    net.transition("load", [Take(raw)], [Put(oven, delay=4)])
    net.transition("unload", [Take(oven)], [Put(done)])
    problem = petrishop.NetProblem(net, finish={"done": 5})
    result = petrishop.solve(problem, method, cycles=300 if method == "decentral" else 10)
    verify(problem, result)
    assert result.objective == 12 and petrishop.check(problem, result) == []


def station(tokens=1, **place):
    page = Net("station")
    operator, part = page.place("operator", tokens=tokens, fusion=True, **place), page.place("part", tokens=1)
    page.transition("work", [Take(part), Take(operator)], [Put(operator)], delay=5)
    return page


def test_pages_share_a_fusion_place_at_any_depth():
    line, plant = Net("line"), Net("plant")
    line.substitute("first", station(), {})
    line.substitute("second", station(tokens=0), {})
    plant.substitute("line", line, {})
    plant.substitute("spare", station(), {})
    assert [name for name in plant.places if "operator" in name] == ["operator"]
    assert [firing.start for firing in Interpreter(plant).run()] == [0, 5, 10]
    assert explore(plant, timed=False).bounds["operator"] == (1, 1)


@pytest.mark.parametrize(
    ("other", "message"), [({"tokens": 2}, "starts with other tokens"), ({"capacity": 4}, "another capacity")]
)
def test_fusion_places_must_agree(other, message):
    net = Net()
    net.substitute("first", station(), {})
    with pytest.raises(NetError, match=f"fusion place 'operator' of page 'station'.*{message}"):
        net.substitute("second", station(**other), {})


def test_wrong_limits_are_refused():
    net = Net()
    with pytest.raises(NetError, match="3 tokens exceed its capacity of 2"):
        net.place("full", tokens=3, capacity=2)
    with pytest.raises(NetError, match="inhibitor arc from 'p' needs a fixed count from 1"):
        net.transition("t", inhibitors=[Inhibit(net.place("p"), count=0)])


def test_an_input_arc_can_take_several_colours():
    net = Net()
    seat, forks = net.place("seat", Integers(0, 2), [0, 1]), net.place("forks", Integers(0, 2), [0, 1, 2])
    net.transition("eat", [Take(seat, x), Take(forks, lambda x: [x, x + 1], each=True)])
    report = explore(net)
    assert (report.nodes, report.arcs, report.bounds["forks"]) == (3, 2, (1, 3))


def test_the_drawing_shows_them():
    page = station(capacity=3)
    page.transition("idle", inhibitors=[Inhibit(page.places["part"])])
    assert all(mark in to_dot(page) for mark in ("odot", "at most 3", "(fusion)"))


def test_a_capacity_does_not_make_a_source_fire_by_itself():
    net = Net()
    job, done, spare = net.place("job", tokens=1), net.place("done"), net.place("spare", capacity=3)
    net.transition("work", [Take(job)], [Put(done)], delay=2)
    net.transition("order", puts=[Put(spare)], delay=100)
    assert petrishop.solve(petrishop.NetProblem(net, finish={done: 1}), "decentral", cycles=200).objective == 2

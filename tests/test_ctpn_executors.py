import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import nets, periods

from ctpn import FiringError, Integers, Interpreter, Net, NetError, Put, Take, Token, variables
from ctpn.compiled import CompiledNet, Rule
from ctpn.delays import AT_START
from ctpn.timetable import Timetable

(x,) = variables("x")


@settings(max_examples=400)
@given(nets() | nets(shifts=True))
def test_both_executors_give_the_same_traces(net):
    compiled, seeds = CompiledNet(net), [0, 1, 2**63 + 5]
    traces = compiled.run(np.array(seeds, np.uint64), limit=30)
    for episode, seed in enumerate(seeds):
        assert compiled.trace(traces, episode) == Interpreter(net, seed=seed).run(limit=30)


@given(nets() | nets(shifts=True))
def test_a_trace_replays_to_the_same_marking(net):
    first, again = Interpreter(net, seed=3), Interpreter(net, seed=4)
    again.replay(first.run(limit=30))
    assert again.marking == first.marking


@given(nets(chance=False) | nets(chance=False, shifts=True))
def test_following_a_sequence_gives_its_times_again(net):
    compiled = CompiledNet(net)
    traces = compiled.run([7], limit=30)
    assert compiled.trace(compiled.follow(traces.fired[0, : traces.lengths[0]])) == compiled.trace(traces)


@settings(max_examples=100)
@given(periods(9, min_size=1), periods(40), st.booleans(), st.integers(0, 80), st.integers(0, 9))
def test_a_timetable_agrees_with_a_count_of_its_ticks(cycle, closed, pauses, time, work):
    def covers(windows, tick):
        return any(start <= tick < end for start, end in windows)

    table = Timetable.of(cycle, 9, closed, pauses)
    ticks = [tick for tick in range(300) if covers(cycle, tick % 9) and not covers(closed, tick)]
    ahead = [tick for tick in ticks if tick >= time]
    assert table.end(time, work) == (ahead[work - 1] + 1 if work else time)
    assert table.working_time(time, time + 3 * work) == sum(tick < time + 3 * work for tick in ahead)
    assert [tick for tick in range(time) if not covers(table.closed_until(time), tick)] == ticks[: -len(ahead)]
    starts = [tick for tick in ahead if pauses or set(ticks).issuperset(range(tick, tick + work))]
    assert table.can_hold(work) == any(tick > 100 for tick in starts)
    if table.can_hold(work):
        assert table.opening(time, work) == (time if not work and time - 1 in ticks else starts[0])


def test_a_token_can_be_ready_when_its_firing_starts():
    net = Net()
    raw, signal = net.place("raw", tokens=[Token(time=1)]), net.place("signal")
    net.transition("work", [Take(raw)], [Put(signal, delay=AT_START)], delay=4, closed=Timetable.of([(2, 5)], 10, []))
    net.transition("answer", [Take(signal)], delay=1)
    compiled = CompiledNet(net)
    for trace in (Interpreter(net).run(), compiled.trace(compiled.run([0], 5))):
        assert [(firing.start, firing.end) for firing in trace] == [(2, 13), (2, 3)]


def counter(guard=None):
    net = Net()
    place = net.place("count", Integers(), [0])
    net.transition("add", [Take(place, x)], [Put(place, lambda x: x + 2)], guard=guard)
    return net


def test_unfolding_follows_the_colours_that_can_occur():
    assert [binding.values["x"] for binding in CompiledNet(counter(lambda x: x < 5)).bindings] == [0, 2, 4]
    assert len(CompiledNet(counter(lambda x: x < 5), {"count": [3]}).bindings) == 1


def test_a_net_with_endless_colours_is_refused():
    with pytest.raises(NetError, match=r"'add' takes net 'net' past 100 bindings"):
        CompiledNet(counter(), max_bindings=100)


def test_a_sequence_that_lacks_a_token_is_refused():
    with pytest.raises(FiringError, match=r"step 1: add\(x=4\) lacks a token"):
        CompiledNet(counter(lambda x: x < 5)).follow([0, 2])


def test_data_past_a_table_is_refused():
    net = Net()
    net.transition("t", [Take(net.place("p", tokens=[Token(data=2)]), lag=lambda: [0, 1])])
    with pytest.raises(NetError, match="'p' can have data 2"):
        CompiledNet(net)


def test_a_rule_orders_and_bans_bindings():
    net = Net()
    net.transition("t", [Take(net.place("p", Integers(), [0, 1, 2]), x)])
    traces = CompiledNet(net).run([0], 3, Rule(np.array([5, np.inf, 1])))
    assert traces.fired[0, : traces.lengths[0]].tolist() == [2, 0]

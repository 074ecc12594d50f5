from collections import Counter

import pytest

from ctpn import (
    UNIT,
    Enumeration,
    Exponential,
    FiringError,
    Integers,
    Interpreter,
    ListOf,
    Net,
    NetError,
    Observations,
    Product,
    Put,
    Record,
    Take,
    Token,
    TokenCount,
    Uniform,
    variables,
)

x, y = variables("x y")
ORDER = Record("Order", number=Integers(1), kind=Enumeration("rush", "plain"))


@pytest.mark.parametrize(
    ("colours", "inside", "outside"),
    [
        (Integers(0, 3), 3, [4, -1, 1.0, True, "1"]),
        (Enumeration("a", "b"), "b", ["c", 0]),
        (Product(Integers(), Enumeration("a")), (5, "a"), [(5,), ("a", 5), 5]),
        (ORDER, ORDER(1, "rush"), [(1, "rush"), ORDER(0, "rush")]),
        (ListOf(Integers(0)), (1, 2, 2), [[1], (1, -1)]),
        (UNIT, (), [0, (0,)]),
    ],
)
def test_colour_sets_hold_only_their_colours(colours, inside, outside):
    assert inside in colours
    assert not any(colour in colours for colour in outside)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda net, p: net.place("q", Integers(0, 1), [2]), "place 'q': 2 is not in 0..1"),
        (lambda net, p: net.place("p"), "'p' is used twice"),
        (lambda net, p: net.transition("t", [Take(p, x)], [Put(p, y)]), "arc 't' -> 'p': it reads 'y'"),
        (lambda net, p: net.transition("t", [Take(p, (x, y))]), r"arc 'p' -> 't': \(x, y\) does not fit"),
        (lambda net, p: net.transition("t", [], [Put(p, 9)]), "arc 't' -> 'p': 9 does not fit 0..3"),
        (lambda net, p: net.transition("t", [Take(p, x)], guard=lambda y: y), "'t': the guard reads 'y'"),
        (lambda net, p: net.transition("t", [Take(p, x)], delay=-1), "'t': the delay must be a whole number"),
        (lambda net, p: net.transition("t", [Take(Net().place("far"))]), "'far' belongs to another net"),
        (lambda net, p: net.transition("t", [Put(p, 1)]), "expected Take"),
        (lambda net, p: net.substitute("s", server(), {}), "'in' has no socket"),
        (lambda net, p: net.substitute("s", server(), {"in": p, "out": p}), "port 'in' holds int"),
    ],
)
def test_a_wrong_net_is_refused_when_built(mistake, message):
    net = Net()
    with pytest.raises(NetError, match=message):
        mistake(net, net.place("p", Integers(0, 3)))


def server(delay=3):
    page = Net("server")
    queue, done = page.place("in", Integers(), port=True), page.place("out", Integers(), port=True)
    idle = page.place("idle", UNIT, 1)
    page.transition("serve", [Take(queue, x), Take(idle)], [Put(done, x), Put(idle)], delay=delay)
    return page


def line(delay=3):
    net = Net()
    first, between = net.place("first", Integers(), [1, Token(2, time=1)]), net.place("between", Integers())
    net.substitute("a", server(delay), {"in": first, "out": between})
    net.substitute("b", server(delay), {"in": between, "out": net.place("last", Integers())})
    return net


def test_each_use_of_a_page_has_places_of_its_own():
    queue, ends = TokenCount("between"), Observations("b/serve", lambda firing: firing.end)
    run = Interpreter(line(), monitors=[queue, ends])
    run.run()
    assert run.marking["last"] == Counter([Token(1, 6), Token(2, 9)])
    assert ends.samples == [6, 9]
    assert queue.samples[0] == (0, 1) and queue.samples[-1] == (6, 0)


def test_a_computed_colour_is_checked_when_it_is_made():
    net = Net()
    counter = net.place("counter", Integers(0, 2), [0])
    net.transition("add", [Take(counter, x)], [Put(counter, lambda x: x + 1)])
    with pytest.raises(NetError, match=r"arc 'add' -> 'counter': 3 is not in 0\.\.2"):
        Interpreter(net).run()


def test_time_goes_before_priority_and_priority_before_chance():
    net = Net()
    shared, later = net.place("shared", UNIT, 2), net.place("later", UNIT, [Token(time=1)])
    net.transition("urgent but late", [Take(shared), Take(later)], priority=9)
    net.transition("low", [Take(shared)])
    net.transition("high", [Take(shared)], priority=1)
    assert {each.transition for seed in range(9) for each in Interpreter(net, seed=seed).run()} == {"high"}


def test_a_controller_may_commit_to_tokens_on_their_way():
    net = line()
    run = Interpreter(net)
    assert [binding.values for binding in run.enabled()] == [{"x": 1}]
    assert run.fire(net.transitions["a/serve"].bind(x=2))[2:] == (1, 4)
    with pytest.raises(FiringError, match="cannot start at 2, before 4"):
        run.fire(net.transitions["a/serve"].bind(x=1), start=2)
    with pytest.raises(FiringError, match="lacks a token"):
        run.fire(net.transitions["b/serve"].bind(x=1))


def test_a_run_goes_on_from_a_marking():
    whole, first = Interpreter(line()), Interpreter(line())
    first.run(limit=1)
    rest = Interpreter(line(), first.marking)
    assert sorted(map(str, first.trace + rest.run())) == sorted(map(str, whole.run()))


@pytest.mark.parametrize(("delay", "mean"), [(Uniform(2, 6), 4), (Exponential(50), 50)])
def test_random_delays_have_their_mean(delay, mean):
    net = Net()
    clock = net.place("clock", UNIT, 1)
    net.transition("tick", [Take(clock)], [Put(clock)], delay=delay)
    assert Interpreter(net).run(limit=4000)[-1].end / 4000 == pytest.approx(mean, rel=0.05)

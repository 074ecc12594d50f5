"""Random nets, shops and warehouses."""

from hypothesis import strategies as st

from ctpn import Exponential, Integers, Interpreter, Net, Put, Take, Token, Uniform, variables
from petrishop import Downtime, Geometry, Job, Location, NetProblem, Operation, Order, Setup, Shop, Warehouse

X, Y, Z = variables("x y z")
few = st.integers(0, 2)


@st.composite
def nets(draw, chance=True, timed=True):
    """Coloured nets with joins, counts, guards, choices, priorities, tables and closed periods."""
    net, ticks = Net(), st.integers(0, 4 * timed)
    tokens = st.lists(st.builds(Token, few, ticks, few), min_size=1, max_size=3)
    places = st.sampled_from([net.place(f"p{n}", Integers(0, 2), draw(tokens)) for n in range(draw(st.integers(1, 4)))])
    table = st.none() | st.lists(ticks, min_size=3, max_size=3).map(lambda row: lambda: row)
    for number in range(draw(st.integers(1, 4))):
        takes = [Take(draw(places), X, count=draw(st.sampled_from([1, 1, 2])), lag=draw(table), delay=draw(table))]
        if second := draw(st.sampled_from([None, None, X, Y, 1, lambda x: (x + 1) % 3])):
            takes.append(Take(draw(places), second))
        choices = draw(st.sampled_from([{}, {Z: lambda x: range(x + 1)}]))
        colours = st.sampled_from([X, 0, lambda x: 2 - x, *choices, *[Y] * (second is Y)])
        put = st.builds(Put, places, colours, count=st.sampled_from([1, 1, 1, 2, lambda x: x]), data=few, delay=ticks)
        delays = [0, 2, lambda x: x] * timed + [0] + [Uniform(0, 5), Exponential(3)] * chance
        delay = draw(st.sampled_from(delays))
        fixed = timed and not isinstance(delay, Uniform | Exponential)
        net.transition(
            f"t{number}",
            takes,
            draw(st.lists(put, max_size=2)),
            choices=choices,
            guard=draw(st.sampled_from([None, None, lambda x: x != 1])),
            delay=delay,
            closed=draw(st.sampled_from([(), ((2, 4), (7, 9))])) if fixed else (),
            priority=draw(st.sampled_from([0, 0, 1])),
        )
    return net


@st.composite
def net_problems(draw, chance=False):
    """Any of `nets`, which is to reach what some of its places hold after a few random firings."""
    net = draw(nets(chance=chance))
    run = Interpreter(net, seed=draw(few))
    run.run(limit=draw(st.integers(0, 6)))
    places = st.lists(st.sampled_from(list(net.places)), min_size=1, unique=True)
    held = {name: [token.colour for token in tokens.elements()] for name, tokens in run.marking.items()}
    finish = {name: draw(st.sampled_from([held[name], len(held[name])])) for name in draw(places)}
    return NetProblem(net, finish=finish, resources=draw(places | st.just([])))


@st.composite
def cells(draw, chance=False):
    """Parts that keep a resource until they have the next, so most can deadlock. Some steps need an operator too."""
    net, ticks = Net("cell"), st.integers(0, 5)
    resources = [net.place(f"r{n}", tokens=draw(st.sampled_from([1, 1, 2]))) for n in range(draw(st.integers(2, 3)))]
    operator, finish = net.place("operator", tokens=1), {}
    for part in range(draw(st.integers(2, 3))):
        copies = draw(st.integers(1, 2 if part == 0 else 1))
        raw, done = net.place(f"raw{part}", tokens={Token(time=draw(few)): copies}), net.place(f"done{part}")
        finish[done.name] = copies
        for route in range(draw(st.sampled_from([1, 1, 2] if part == 1 else [1]))):
            before, held = raw, []
            for step, resource in enumerate(draw(st.permutations(resources))[: draw(st.sampled_from([2, 2, 1, 3]))]):
                name = f"{part}.{route}.{step}"
                needs = [resource] + [operator] * (operator not in held and draw(st.sampled_from([0, 0, 1])))
                delay = draw(ticks | st.sampled_from([Uniform(1, 6), Exponential(3)]) if chance else ticks)
                closed = draw(st.sampled_from([(), (), ((3, 5),)])) if isinstance(delay, int) else ()
                at = net.place(f"at {name}")
                takes = [Take(place) for place in [before, *needs]]
                puts = [Put(at, delay=draw(few)), *map(Put, held)]
                net.transition(f"start {name}", takes, puts, delay=delay, closed=closed)
                before, held = at, needs
            net.transition(f"end {part}.{route}", [Take(before)], [Put(done), *map(Put, held)], delay=draw(few))
    declared = draw(st.sampled_from([resources, [operator, *resources], [*resources, operator], []]))
    return NetProblem(net, finish=finish, resources=declared)


def downtime(resources, times):
    def period(resource, start, length):
        return Downtime(resource, start, start + length)

    return st.lists(st.builds(period, st.sampled_from(resources), times, times), max_size=3)


@st.composite
def shops(draw):
    """Shops with every feature, fractions and zero durations included."""
    times = st.integers(0, 12) | st.sampled_from([0.25, 2.5, 7.1])
    families = st.sampled_from(["red", "white", "black"])
    durations = st.dictionaries(st.sampled_from(["A", "B", "C", "D"]), times, min_size=1, max_size=3)
    operation = st.builds(Operation, durations, family=st.none() | families, release=st.sampled_from([0] * 7 + [9]))
    operations = st.lists(operation, min_size=1, max_size=4)
    jobs = [
        Job(
            f"J{number}",
            draw(operations),
            release=draw(times),
            due=draw(times | st.none() if number else times),
            weight=draw(st.sampled_from([0, 1, 1.5, 3])),
            quantity=draw(st.integers(1, 2)),
        )
        for number in range(draw(st.integers(1, 5)))
    ]
    machines = Shop(jobs).machines
    setups = st.lists(
        st.builds(
            Setup, st.sampled_from(machines), families | st.sampled_from([None, "*"]), families | st.just("*"), times
        ),
        max_size=8,
        unique_by=lambda each: (each.machine, each.from_family, each.to_family),
    )
    objective = draw(st.sampled_from(["makespan", "tardiness", "flowtime"]))
    return Shop(jobs, setups=draw(setups), downtime=draw(downtime(machines, times)), objective=objective)


@st.composite
def warehouses(draw):
    """Warehouses with uneven zones, tight stock, arrivals, late orders and downtime."""
    skus, times = ["a", "b", "c", "d", "e"], st.integers(0, 40)
    lines = st.dictionaries(st.sampled_from(skus), st.integers(1, 3), min_size=1, max_size=3)
    late = st.sampled_from([False, False, False, True])
    orders = [Order(f"O{n}", draw(lines), arrival=draw(times), late=draw(late)) for n in range(draw(st.integers(1, 7)))]
    places = st.lists(st.tuples(st.integers(1, 3), st.integers(1, 8), st.integers(1, 9)), min_size=1, unique=True)
    locations = []
    for sku in skus:
        left, tight = sum(order.lines.get(sku, 0) for order in orders), draw(st.booleans())
        for more, place in reversed(list(enumerate(draw(places)[:4]))):
            stock = draw(st.integers(0, left)) if more else left + draw(st.integers(0, 1))
            locations.append(Location(sku, *place, stock if tight else None))
            left -= stock
    return Warehouse(
        orders,
        locations,
        geometry=Geometry(totes=8, compartments=9, conveyor_speed=draw(st.sampled_from([1, 7]))),
        batch_size=draw(st.integers(1, 4)),
        balance=draw(few),
        keep_batching=draw(st.sampled_from([False, False, True])),
        downtime=draw(downtime(sorted({at.zone for at in locations}), times)),
    )

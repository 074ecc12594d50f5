"""Random nets, shops and warehouses."""

from hypothesis import strategies as st

from ctpn import Exponential, Integers, Net, Put, Take, Token, Uniform, variables
from petrishop import Downtime, Geometry, Job, Location, Operation, Order, Setup, Shop, Warehouse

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
    operations = st.lists(st.builds(Operation, durations, family=st.none() | families), min_size=1, max_size=4)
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
        st.builds(Setup, st.sampled_from(machines), families, families, times),
        max_size=8,
        unique_by=lambda each: (each.machine, each.from_family, each.to_family),
    )
    objective = draw(st.sampled_from(["makespan", "tardiness"]))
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

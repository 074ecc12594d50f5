"""Random nets, shops and warehouses."""

from dataclasses import replace
from itertools import product
from random import Random

from hypothesis import strategies as st

from ctpn import Exponential, Inhibit, Integers, Interpreter, Net, Put, Take, Token, Uniform, variables
from ctpn.delays import AT_START
from ctpn.timetable import Timetable
from petrishop import (
    Calendar,
    Downtime,
    Geometry,
    InputError,
    Job,
    Location,
    NetProblem,
    Operation,
    Order,
    Pool,
    Setup,
    Shop,
    Warehouse,
    WorkCentre,
)
from scenarios.registry import scenario_for

X, Y, Z = variables("x y z")
few = st.integers(0, 2)


def periods(latest, **sizes):
    ends = st.lists(st.integers(0, latest), min_size=2, max_size=2, unique=True)
    return st.lists(ends.map(sorted).map(tuple), max_size=3, **sizes)


@st.composite
def timetables(draw, roomy=False):
    """A `roomy` one can hold any firing of `nets`."""
    period, closed, pauses = draw(st.integers(7, 14)), draw(periods(40)), draw(st.booleans())
    cycle = draw(periods(period, min_size=1)) + [(1, 7)] * (roomy and not pauses)
    return Timetable.of(cycle, period, closed, pauses)


@st.composite
def nets(draw, chance=True, timed=True, shifts=False, limits=False):
    """Coloured nets with joins, counts, guards, choices, priorities, tables and closed periods.

    With `shifts`, also timetables, and tokens that are ready when their firing starts. With `limits`, inhibitor
    arcs and capacities.
    """
    net, ticks = Net(), st.integers(0, 4 * timed)
    tokens = st.lists(st.builds(Token, few, ticks, few), min_size=1, max_size=3)

    def place(name):
        capacity = draw(st.sampled_from([None, 3, 4])) if limits else None
        return net.place(name, Integers(0, 2), draw(tokens), capacity=capacity)

    places = st.sampled_from([place(f"p{n}") for n in range(draw(st.integers(1, 4)))])
    inhibitors = st.lists(st.builds(Inhibit, places, count=st.integers(1, 4)), max_size=2)
    table = st.none() | st.lists(ticks, min_size=3, max_size=3).map(lambda row: lambda: row)
    for number in range(draw(st.integers(1, 4))):
        takes = [Take(draw(places), X, count=draw(st.sampled_from([1, 1, 2])), lag=draw(table), delay=draw(table))]
        if second := draw(st.sampled_from([None, None, X, Y, 1, lambda x: (x + 1) % 3])):
            takes.append(Take(draw(places), second))
        choices = draw(st.sampled_from([{}, {Z: lambda x: range(x + 1)}]))
        colours = st.sampled_from([X, 0, lambda x: 2 - x, *choices, *[Y] * (second is Y)])
        later = ticks | st.just(AT_START) if shifts else ticks
        put = st.builds(Put, places, colours, count=st.sampled_from([1, 1, 1, 2, lambda x: x]), data=few, delay=later)
        closed = timetables(roomy=True) if shifts else st.sampled_from([(), ((2, 4), (7, 9))])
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
            closed=draw(closed) if fixed else (),
            priority=draw(st.sampled_from([0, 0, 1])),
            inhibitors=draw(inhibitors) if limits else (),
        )
    return net


@st.composite
def net_problems(draw, chance=False, limits=False):
    """Any of `nets`, which is to reach what some of its places hold after a few random firings."""
    net = draw(nets(chance=chance, limits=limits))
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
    """Flexible shops with setups and downtime, fractions and zero durations included."""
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


OBJECTIVES = ["makespan", "tardiness", "flowtime", "late", "earliness + tardiness", "setups + 0.5 makespan"]
OBJECTIVES += ["late, tardiness", "setups, flowtime", "tardiness, makespan + 2 setups, earliness"]
SHIFTS = [
    [("Mon-Fri", "06:00", "14:00")],
    [("Mon-Sat", "06:00", "10:00"), ("Mon-Sat", "10:30", "22:00")],
    [("Sun-Thu", "22:00", "08:00"), ("Sat", "08:00", "12:00")],
    [],
]
FAMILIES = ["red", "white", "black"]
REFUSALS = ["may not pause", "never work together", "no crew can", "in mid-course", "where a job branches"]


def mixes(jobs=4, steps=3, copies=2):
    """Shops in which each feature is on or off by chance. Times are in hours."""
    return st.integers(0, 2**32).map(lambda seed: mix(seed, jobs, steps, copies))


def cell_mixes(jobs=4, steps=3, copies=2):
    """The same with limited buffers, vehicles or maximum waits, or with several of these."""
    return st.integers(0, 2**32).map(lambda seed: mix(seed, jobs, steps, copies, is_cell=True))


def mix(seed, jobs=4, steps=3, copies=2, is_cell=False):
    rng = Random(seed)
    while True:
        try:
            shop = (_CellMix if is_cell else _Mix)(rng).shop(jobs, steps, copies)
            if scenario_for(shop).tasks:
                return shop
        except InputError as error:
            if not any(cause in str(error) for cause in REFUSALS):
                raise


class _Mix:
    def __init__(self, rng, share=0.55):
        features = "lots centres setups crews calendars downtime precedence deadlines holds instants fractions"
        self.rng, self.on = rng, {name for name in features.split() if rng.random() < share}
        self.times = [1, 2, 3, 4, 5, 7, 9, *self.only("instants", [0, 0, 0]), *self.only("fractions", [0.25, 2.5])]
        self.calendars = self.only("calendars", [self.calendar(name) for name in ("early", "late")])
        sizes = {"A": rng.choice([1, 2, 3]), "B": ["B", "Bb"][: rng.randint(1, 2)], "outside": "unlimited"}
        sizes = sizes if "centres" in self.on else dict.fromkeys(self.only("calendars", "AB"), 1)
        self.centres = [WorkCentre(name, size, calendar=self.whose()) for name, size in sizes.items()]
        if self.calendars and "Bb" in self.centres[1].members:
            self.centres[1] = replace(self.centres[1], calendars={"Bb": "late"})
        pools = [("Ann", 1, ["weld", "mill"]), ("crew", rng.randint(1, 3), ["mill"]), ("jig", rng.randint(1, 2), [])]
        self.pools = [Pool(*own, skills=skills, calendar=self.whose()) for *own, skills in self.only("crews", pools)]
        self.members = [name for centre in self.centres for name in centre.members]

    def only(self, feature, items):
        return list(items) if feature in self.on else []

    def maybe(self, feature, chance=0.4):
        return feature in self.on and self.rng.random() < chance

    def time(self):
        return self.rng.choice(self.times)

    def whose(self):
        return self.rng.choice([None, *(each.name for each in self.calendars * 2)])

    def calendar(self, name):
        holidays = self.rng.sample(["2026-03-02", "2026-03-03", "2026-03-07", "2026-03-09"], self.rng.randint(0, 2))
        return Calendar(name, self.rng.choice(SHIFTS), holidays)

    def shop(self, most_jobs, most_steps, most_copies):
        rng, jobs = self.rng, []
        for _ in range(rng.randint(2, most_jobs)):
            jobs.append(self.job(jobs, rng.randint(1, most_steps), rng.choice([1, 1, most_copies])))
        shop = Shop(jobs, centres=self.centres, pools=self.pools, calendars=self.calendars, **self.manners())
        machines = [name for name in shop.all_machines if name != "outside"]
        pairs = product(machines, [*FAMILIES, None, "*"], [*FAMILIES, "*"])
        setups = [Setup(*each, self.time()) for each in pairs if self.maybe("setups", 0.25)]
        resources = [*shop.all_machines, *(name for pool in shop.all_pools for name in (pool.name, *pool.members))]
        starts = self.only("downtime", (rng.randint(0, 20) for _ in range(3)))
        downtime = [Downtime(rng.choice(resources), start, start + self.time()) for start in starts]
        downtime += [Downtime(rng.choice(resources), 0, None)] * self.maybe("holds")
        return replace(shop, setups=setups, downtime=downtime)

    def manners(self):
        return dict(
            objective=self.rng.choice(OBJECTIVES),
            operators=self.rng.randint(1, 2) if self.maybe("crews", 0.2) else None,
            may_pause=self.rng.choice([None, None, True, False]),
            start=self.rng.choice(["2026-03-02T06:00", "2026-03-06T13:30", "2026-03-01T22:00"]),
            time_unit="hours",
        )

    def job(self, earlier, steps, quantity):
        rng = self.rng
        return Job(
            f"J{len(earlier)}",
            [self.operation(earlier, step) for step in range(steps)],
            release=rng.choice([0, self.time()]),
            due=rng.choice([self.time(), 15, 40, *[None] * bool(earlier)]),
            weight=rng.choice([1, 1, 3, 0, *self.only("fractions", [1.5])]),
            quantity=quantity,
            pieces=rng.choice([2, 3, 0.5]) if self.maybe("lots") else None,
            deadline=rng.choice([8, 20, 60]) if self.maybe("deadlines") else None,
            after=[job.name for job in earlier if self.maybe("precedence", 0.25)],
            on_hold=self.maybe("holds", 0.1),
        )

    def operation(self, earlier, step):
        rng, names = self.rng, sorted({*"ABC", *self.only("centres", ["outside", *self.members])})
        machines = {name: self.time() for name in rng.sample(names, rng.choice([1, 1, 2]))}
        needs = [["weld"], ["mill"], ["mill", "jig"], {"mill": 2}, ["Ann", "mill"], ["crew"]]
        by_machine = {name: rng.choice(needs) for name in machines}
        setup_times = [self.time(), {name: self.time() for name in machines}]
        others = [(job.name, rng.choice(job.operation_names)) for job in earlier]
        return Operation(
            machines,
            family=rng.choice([*FAMILIES, None]),
            release=rng.randint(1, 12) if self.maybe("lots", 0.15) else 0,
            setup_time=rng.choice(setup_times) if self.maybe("lots") else 0,
            wait=self.time() if self.maybe("lots") else 0,
            may_pause=rng.choice([None, None, None, True, False]),
            needs=rng.choice([*needs, by_machine]) if self.maybe("crews", 0.7) else {},
            after=rng.sample(range(step), rng.randint(0, step)) if self.maybe("precedence") else None,
            waits_for=[each for each in others if self.maybe("precedence", 0.1)],
        )


class _CellMix(_Mix):
    def __init__(self, rng):
        super().__init__(rng, share=rng.choice([0.15, 0.35, 0.55]))
        self.on |= {*rng.sample(["buffers", "vehicles", "waits"], rng.choice([1, 1, 2, 2, 3]))}
        self.on |= {"buffers"} if rng.random() < 0.3 else set()
        if rng.random() < 0.4:  # so that many jobs move at the same instant
            self.times = [1, 1, 2, *self.only("instants", [0])]
        if self.maybe("buffers", 0.5):
            centres = self.centres or [WorkCentre(name) for name in "AB"]
            self.centres = [replace(each, buffer=rng.choice([None, 0, 1, 2, "unlimited"])) for each in centres]

    def shop(self, most_jobs, most_steps, most_copies):
        rng, shop = self.rng, super().shop(most_jobs, most_steps, most_copies)
        if "buffers" in self.on:
            has_own = any(isinstance(each.buffer, int) for each in self.centres)
            shop = replace(shop, buffers=rng.choice([0, 0, 1, 1, 2, *[None] * has_own]))
        if "vehicles" in self.on:
            shop = self.with_vehicles(shop, rng.randint(1, 3))
        if self.maybe("waits", 0.5):
            longest = max(operation.wait for job in shop.jobs for operation in job.operations)
            shop = replace(shop, max_wait=longest + rng.choice([0, self.time()]))
        return shop

    def with_vehicles(self, shop, count):
        """Travel times differ by direction, and a detour may be quicker."""
        rng, places = self.rng, ["dock", *dict.fromkeys(shop.centre_of.values())]
        travel = {origin: {target: self.time() for target in places if target != origin} for origin in places}
        names = ["vehicle", *(f"vehicle {number + 1}" for number in range(count))]
        starts = self.only("downtime", (rng.randint(0, 20) for _ in range(2)))
        downtime = [Downtime(rng.choice(names), start, start + self.time()) for start in starts]
        downtime += [Downtime(rng.choice(names), 0, None)] * self.maybe("holds")
        return replace(shop, vehicles=count, travel=travel, downtime=[*shop.downtime, *downtime])

    def operation(self, earlier, step):
        operation = super().operation(earlier, step)
        limit = operation.wait + self.rng.choice([0, self.time()])
        return replace(operation, max_wait=limit) if self.maybe("waits", 0.5) else operation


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

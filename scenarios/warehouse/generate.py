"""Draw a warehouse as the paper's case study does."""

import heapq
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ctpn import Exponential, Interpreter
from scenarios.errors import InputError
from scenarios.units import MAX_TASKS, Name, Number, exact, whole
from scenarios.warehouse.data import MAX_ZONES, Geometry, Location, Order
from scenarios.warehouse.net import arrivals_page


@dataclass(kw_only=True)
class CaseStudy:
    """The keys of a scenario file's [generate] table, with the paper's values."""

    seed: int = 0
    orders: int = 140
    mean_order_size: Number = 2
    mean_interarrival: Number = 100
    late_orders: int = 0
    zones: int = 4
    locations_per_zone: int = 2  # of each SKU
    units_per_compartment: int = 20
    exact_batches: bool = True  # every batch has just the mean load, as in the paper's tables
    first_batch_only: bool = False

    def __post_init__(self) -> None:
        self.seed, self.orders = whole(self.seed, "seed"), whole(self.orders, "orders", 1, MAX_TASKS)
        self.late_orders = whole(self.late_orders, "late_orders", 0, MAX_TASKS)
        self.zones = whole(self.zones, "zones", 1, MAX_ZONES)
        self.locations_per_zone = whole(self.locations_per_zone, "locations_per_zone", 1)
        self.units_per_compartment = whole(self.units_per_compartment, "units_per_compartment", 1)
        self.mean_interarrival = exact(self.mean_interarrival, "mean_interarrival")
        self.mean_order_size = exact(self.mean_order_size, "mean_order_size")
        if self.mean_order_size < 1 or self.mean_order_size * 2 % 1:
            raise InputError("mean_order_size must be 1, 1.5, 2, 2.5 and so on")
        if self.orders * self.mean_order_size + self.late_orders > MAX_TASKS:
            raise InputError(f"the orders would ask for more than the limit of {MAX_TASKS:,} units")

    def draw(self, geometry: Geometry, batch_size: int) -> tuple[list[Order], list[Location]]:
        rng = np.random.default_rng(self.seed)
        sku_count = geometry.totes * geometry.compartments // self.locations_per_zone
        if not 0 < sku_count * self.locations_per_zone * self.zones <= 4 * MAX_TASKS:
            raise InputError(f"the zones must have room for a SKU, in at most {4 * MAX_TASKS:,} compartments")
        skus = [f"P{number:03}" for number in range(1, sku_count + 1)]
        locations = [
            Location(sku, zone, 1 + cell // geometry.compartments, 1 + cell % geometry.compartments, stock)
            for zone in range(1, self.zones + 1)
            for stock in [self.units_per_compartment]
            for sku, cell in zip(
                skus * self.locations_per_zone,
                rng.permutation(geometry.totes * geometry.compartments).tolist(),
                strict=False,
            )
        ]

        def lines(size: int) -> Counter[Name]:
            return Counter(skus[index] for index in rng.integers(sku_count, size=size))

        sizes, arrivals = self._sizes(batch_size, rng), self._arrivals(rng)
        drawn = [(batch, Order(n + 1, lines(size), arrival=arrivals[n])) for n, (batch, size) in enumerate(sizes)]
        orders = [order for batch, order in drawn if batch == 0 or not self.first_batch_only]
        late = [Order(f"late-{n + 1}", lines(1), arrival=arrivals[-1], late=True) for n in range(self.late_orders)]
        return orders + late, locations

    def _arrivals(self, rng: np.random.Generator) -> list[Fraction]:
        milliseconds = Exponential(round(self.mean_interarrival * 1000))
        run = Interpreter(arrivals_page(self.orders, lambda turn: milliseconds), seed=int(rng.integers(2**63)))
        return [Fraction(firing.end, 1000) for firing in run.run()]

    def _sizes(self, batch_size: int, rng: np.random.Generator) -> list[tuple[int, int]]:
        """Each order's batch and size, 1 + Binomial(2 × (mean − 1), 0.5), in order of arrival.

        Sizes are drawn batch by batch, and arrive in the order in which step 1 deals them out again. That lets
        `exact_batches` condition them on each batch's total.
        """
        batches, trials = -(-self.orders // batch_size), int(2 * (self.mean_order_size - 1))
        pools = []
        for batch in range(batches):
            count = self.orders // batches + (batch < self.orders % batches)
            heads = rng.permutation(count * trials) % 2 if self.exact_batches else rng.integers(2, size=count * trials)
            pools.append((1 + heads.reshape(count, trials).sum(axis=1)).tolist())
        sizes, workloads = [], [(0, batch) for batch in range(batches)]
        while workloads:
            workload, batch = heapq.heappop(workloads)
            sizes.append((batch, pools[batch].pop()))
            if pools[batch]:
                heapq.heappush(workloads, (workload + sizes[-1][1], batch))
        return sizes

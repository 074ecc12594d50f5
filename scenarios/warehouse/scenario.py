"""A warehouse on its net. A plan is (line item, batch, location) for each pick, in each robot's order."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ctpn import Firing, FiringError, Net
from ctpn.goal import Goal
from scenarios.environment import AUTOMATIC, Environment, Options, Sharing, identity_of
from scenarios.events import Events
from scenarios.plain_data import from_plain
from scenarios.scenario import Past, Row, Scenario
from scenarios.units import plain
from scenarios.warehouse import change, check
from scenarios.warehouse.batching import Line, widened
from scenarios.warehouse.data import Warehouse
from scenarios.warehouse.firing import picks_to_fire
from scenarios.warehouse.layout import TICKS, Layout
from scenarios.warehouse.net import PICK, SHIPPED, batched_lines, picking_marking, picking_page, warehouse_net
from scenarios.warehouse.reference import average_travel

if TYPE_CHECKING:
    from ctpn.compiled import Traces


class WarehouseScenario(Scenario):
    kind = "warehouse"
    rules = ("nearest", "random", "x-coordinate")
    table = "picks"
    columns = ("order", "sku", "batch", "zone", "tote", "compartment", "start", "end")
    identity = ("order", "sku")
    work_places = (
        *("lines", "sealed", "belt", "picking/buffers", "picking/conveyor/standing"),
        *("batching/order book", "batching/batches", "batching/routes"),
    )
    list_for_each = "zone"
    problem: Warehouse

    def __init__(self, problem: Warehouse, past: Past) -> None:
        super().__init__(problem, past)
        self._environments: dict[bool, Environment] = {}

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.problem, self.past)

    @cached_property
    def lines(self) -> list[Line]:
        """Each line item's batch and zone, by the paper's batching."""
        return batched_lines(self.layout)

    @cached_property
    def loads(self) -> Counter[tuple[int, int]]:
        """Line items by batch and zone, by the paper's batching."""
        return Counter((line.batch, line.zone) for line in self.lines)

    @property
    def objective(self) -> str:
        return "travel"

    @property
    def tasks(self) -> int:
        return len(self.layout.items)

    @property
    def time_unit(self) -> str:
        return "seconds"

    def after(self, rows: Sequence[Row], events: Events) -> Scenario:
        return WarehouseScenario(*change.after(self.problem, rows, events))

    def earlier_plan(self) -> np.ndarray:
        return change.earlier_plan(self.layout, self.lines)

    def net(self) -> Net:
        return warehouse_net(self.layout)

    def environment(self, sharing: Sharing = Sharing.NONE) -> Environment:
        bidding = sharing is Sharing.AUCTION and not self.problem.keep_batching
        if bidding not in self._environments:
            self._environments[bidding] = self._compile(
                [widened(self.layout, line) if bidding or self._is_late(line) else line for line in self.lines]
            )
        return self._environments[bidding]

    def cost(self, plan: np.ndarray) -> int:
        return self.layout.past_cost + sum(firing.end - firing.start for firing in self._fire(plan))

    def rows(self, plan: np.ndarray) -> list[Row]:
        rows = list(self.past.rows)
        for _, values, start, end in self._fire(plan):
            at, line = self.problem.locations[values["spot"]], values["line"]
            order = self.problem.orders[self.layout.items[line.item].order]
            cells = order.name, at.sku, line.batch + 1, at.zone, at.tote, at.compartment
            rows.append(dict(zip(self.columns, (*cells, plain(start / TICKS), plain(end / TICKS)), strict=True)))
        return sorted(rows, key=lambda row: (row["batch"], self.layout.zone_index[str(row["zone"])], row["start"]))

    def violations(self, rows: Sequence[Row]) -> list[str]:
        return check.violations(self.problem, rows)

    def lower_bound(self) -> int:
        """Each pick climbs to its compartment and back; this takes the lowest ones that stock allows."""
        layout, bound = self.layout, self.layout.past_cost
        fixed = self.problem.keep_batching
        wanted = Counter(
            (layout.items[line.item].sku, line.zone if fixed and not self._is_late(line) else None)
            for line in self.lines
        )
        for (sku, zone), units in wanted.items():
            for location in sorted(layout.locations_of[sku], key=lambda location: layout.locations[location].climb):
                if zone in (None, layout.locations[location].zone):
                    taken = min(units, layout.stock[location])
                    bound, units = bound + 2 * layout.locations[location].climb * taken, units - taken
        return bound

    def in_units(self, cost: float) -> int | float:
        return plain(cost / TICKS)

    def time_in_units(self, ticks: float) -> int | float:
        return self.in_units(ticks)

    def studies(self, rng: np.random.Generator) -> list[dict[str, Any]]:
        late = {line.batch for line in self.lines if self._is_late(line)}
        averages: dict[int, float] = {}
        studies = []
        for batch in range(self.environment().stages):
            loads = [self.loads[batch, zone] for zone in range(len(self.layout.zones))]
            for load in loads:
                if load not in averages:
                    averages[load] = average_travel(self.problem.geometry, load, rng) * TICKS
            study = "late orders" if batch in late else "order picking"
            studies.append({"study": study, "reference": sum(averages[load] for load in loads)})
        return studies

    @staticmethod
    def problem_from(data: dict[str, Any]) -> Warehouse:
        return from_plain(Warehouse, data)

    @cached_property
    def _page(self) -> Net:
        return picking_page(self.layout)

    def _is_late(self, line: Line) -> bool:
        return self.problem.orders[self.layout.items[line.item].order].late

    def _compile(self, lines: list[Line]) -> Environment:
        from ctpn.compiled import CompiledNet  # loads Numba, which checking a schedule does without

        layout, zones = self.layout, len(self.layout.zones)
        marking = picking_marking(layout, lines)
        compiled = CompiledNet(self._page, marking)
        late = {line.item: rank for rank, line in enumerate(filter(self._is_late, lines), 1)}
        rows = []
        for binding in compiled.bindings:
            if binding.transition.name == PICK:
                line, (zone, tote, climb) = binding.values["line"], layout.locations[binding.values["spot"]]
                batch = line.batch
                row = dict(task=line.item, job=line.item, duration=2 * climb, work_left=2 * climb, position=tote)
                row |= dict(planned=zone == line.zone, late=late.get(line.item, 0))
                row["identity"] = identity_of(
                    self.problem.orders[layout.items[line.item].order].name, binding.values["spot"]
                )
            else:
                batch, zone, row = binding.values["batch"], binding.values["zone"], dict(task=AUTOMATIC)
            rows.append(dict(row, resource=zone, stage=batch, part=batch * zones + zone, due=-1))
        options, batches = Options.of(rows), len(marking["belt"])
        locations = np.array([binding.values.get("spot", 0) for binding in compiled.bindings])
        picks = np.stack([options.task, options.stage, locations], axis=1)
        return Environment(
            compiled=compiled,
            options=options,
            agents=[f"robot-{zone}" for zone in layout.zones],
            agent_of=np.arange(zones),
            goal=Goal.of(compiled, {SHIPPED: sum(layout.first_zone(batch) < zones for batch in range(batches))}),
            firings=len(lines) + 2 * sum(zones - layout.first_zone(batch) for batch in range(batches)),
            stage_of_part=np.repeat(np.arange(batches), zones),
            costs=partial(self._costs, options.part, batches * zones),
            plan=lambda fired, starts: picks[fired[options.task[fired] != AUTOMATIC]].ravel(),
            independent=True,
            stride=layout.stride,
            balance=self.problem.balance,
        )

    def _costs(self, part: np.ndarray, parts: int, traces: "Traces") -> np.ndarray:
        episodes = len(traces.lengths)
        cells = part[traces.fired] + parts * np.arange(episodes)[:, None]
        travel = np.bincount(cells.ravel(), (traces.ends - traces.starts).ravel(), episodes * parts)
        costs = travel.astype(np.int64).reshape(episodes, parts)
        costs[:, 0] += self.layout.past_cost
        return costs

    def _fire(self, plan: np.ndarray) -> list[Firing]:
        layout = self.layout
        picks = plan.reshape(-1, 3).tolist() if len(plan) % 3 == 0 else []
        if sorted(item for item, _, _ in picks) != list(range(len(layout.items))):
            raise FiringError("the plan must pick each line item once")
        last_batch = max((batch for batch, _ in self.loads), default=0)
        for item, batch, location in picks:
            if location not in layout.locations_of[layout.items[item].sku] or not 0 <= batch <= last_batch:
                raise FiringError(f"line item {item} cannot be picked from location {location} in batch {batch}")
            if layout.locations[location].zone < layout.first_zone(batch):
                raise FiringError(f"batch {batch} has passed the zone of location {location}")
        for violation in check.batching_violations(layout, picks):
            raise FiringError(violation)
        return [run.fire(binding) for run, binding in picks_to_fire(layout, self._page, picks)]

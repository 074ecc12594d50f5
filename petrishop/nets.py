"""The net of a problem or of another tool's file: its state space, a run of it, and its export."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ctpn import Net, NetError, drawing, pnml
from ctpn.imported import ImportedNet
from ctpn.simulation import Simulation, simulate
from petrishop.storage import files
from scenarios.errors import InputError, unknown
from scenarios.net.scenario import NetScenario
from scenarios.readers.net_file import read_net_file
from scenarios.readers.options import Reading
from scenarios.readers.problems import read
from scenarios.registry import scenario_for
from scenarios.scenario import Scenario
from scenarios.shop.features.waits import Waits
from scenarios.shop.scenario import ShopScenario
from scenarios.shop.witness import way_to_deadlock

if TYPE_CHECKING:
    from ctpn.statespace import Report
    from ctpn.statespace.graph import Bar

log = logging.getLogger("petrishop")


class Subject(NamedTuple):
    source: str
    net: Net
    scenario: Scenario | None
    imported: ImportedNet | None = None  # for a bare net

    @classmethod
    def read(cls, source: str, *, by_id: bool = False, **tables: Any) -> "Subject":
        """The nodes of a bare PNML file have their names, which are for people, or `by_id` their ids."""
        if Path(source).suffix.casefold() not in (".pnml", ".xml", ".cpn"):
            scenario = scenario_for(read(source, **tables))
            return cls(source, scenario.net(), scenario)
        reading = Reading(encoding=tables.pop("encoding", None))
        for name in tables:
            log.warning("%s: --%s does not apply to a net, and is ignored.", source, name.replace("_", "-"))
        imported = read_net_file(Path(source), reading.encoding)
        if not by_id:
            imported = imported.named()
        return cls(source, imported.net, None, imported)

    def explore(self, avoidance: bool = False, **options: Any) -> "Report":
        """For a scenario, finished schedules are told from deadlocks, and the makespan is in its units."""
        from ctpn.statespace import explore  # Numba is slow to import

        if isinstance(self.scenario, NetScenario):
            options["finish"] = self.scenario.problem.finish
        elif self.scenario:
            options["work"] = self.scenario.work_places
        elif self.imported:
            options |= {"finish": self.imported.finish, "gradually": self.imported.is_cpn}
        if avoidance:
            options["bar"] = self._bar()
        self._tell_of_maximum_waits("the state space")
        try:
            report = explore(self.net, **options)
        except NetError as error:
            raise InputError(f"{self.source}: {error}") from None
        scale = self.scenario.problem.ticks_per_unit if isinstance(self.scenario, NetScenario) else 1
        if scale > 1 and report.timed and report.deadlock_trace:
            log.info("%s: the way to a deadlock is in ticks, %d to the unit.", self.source, scale)
        if isinstance(self.scenario, ShopScenario) and report.deadlock_trace is not None:
            report.deadlock_in_words = way_to_deadlock(self.scenario.layout, report.deadlock_trace, report.timed)
        if self.scenario is None:
            return replace(report, least_makespan=None)  # a final marking comes with a net that has no time
        if report.least_makespan is not None:
            return replace(report, least_makespan=self.scenario.time_in_units(report.least_makespan))
        return report

    def simulate(self, seed: int, steps: int, until: float | None) -> Simulation:
        """One run in which chance settles each conflict. `until` is in the problem's time, and the run in ticks."""
        self._tell_of_maximum_waits("the simulation")
        ticks = None if until is None else math.floor(round(until / self.time_in_units(1), 6))
        try:
            return simulate(self.net, seed, steps, ticks)
        except NetError as error:
            raise InputError(f"{self.source}: {error}") from None

    def time_in_units(self, ticks: int) -> float:
        """A bare net counts in ticks."""
        return self.scenario.time_in_units(ticks) if self.scenario else ticks

    def export(self, path: Path) -> None:
        def unfolded(net: Net) -> bytes:
            from ctpn.compiled import CompiledNet  # a drawing needs no Numba
            from ctpn.statespace.gradual import reachable_part

            is_cpn = self.imported and self.imported.is_cpn
            return pnml.to_pnml(CompiledNet((is_cpn and reachable_part(net)) or net))

        resources = self.scenario.problem.resources if isinstance(self.scenario, NetScenario) else ()
        writers: dict[str, Callable[[Net], bytes | str]] = {
            ".pnml": unfolded,
            ".dot": partial(drawing.to_dot, resources=resources),
            ".svg": partial(drawing.to_svg, resources=resources),
        }
        if path.suffix.casefold() not in writers:
            raise InputError(f"{path}: {unknown('format', path.suffix, writers)}")
        sources = [self.source, *(self.scenario.problem.files if isinstance(self.scenario, NetScenario) else ())]
        if path.exists() and any(Path(source).exists() and path.samefile(source) for source in sources):
            raise InputError(f"{path}: this is the file that is being read")
        self._tell_of_maximum_waits("the export")
        files.prepare(path.parent)
        try:
            files.write(path, writers[path.suffix.casefold()](self.net))
        except NetError as error:
            raise InputError(f"{self.source}: {error}") from None

    def _bar(self) -> "Bar | None":
        if self.imported and self.imported.finish:
            raise InputError(
                f"{self.source}: --avoidance is for a net problem; give a scenario file (.toml) "
                f'with [net] and file = "{Path(self.source).name}"'
            )
        if self.scenario is None:
            raise InputError(
                f"{self.source}: --avoidance must know when the net has finished; give a scenario file (.toml) "
                f'with [net], file = "{Path(self.source).name}" and finish = {{ PLACE = TOKENS }}'
            )
        if (environment := self.scenario.environment()).avoids_deadlock:
            return environment.barred
        log.warning("%s: it cannot deadlock, so --avoidance has nothing to bar.", self.source)
        return None

    def _tell_of_maximum_waits(self, product: str) -> None:
        if isinstance(self.scenario, ShopScenario) and Waits.is_used(self.scenario.problem):
            log.warning("%s: maximum waits are no part of the net, so %s does not keep them.", self.source, product)

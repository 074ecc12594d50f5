"""The net of a problem or of a PNML file: its state space, and its export."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ctpn import Net, NetError, drawing, pnml
from petrishop.storage import files
from scenarios.errors import InputError, unknown
from scenarios.readers.problems import read
from scenarios.readers.text import read_bytes, read_text
from scenarios.registry import scenario_for
from scenarios.scenario import Scenario

if TYPE_CHECKING:
    from ctpn.statespace import Report


class Subject(NamedTuple):
    source: str
    net: Net
    scenario: Scenario | None

    @classmethod
    def read(cls, source: str, **tables: Any) -> "Subject":
        if Path(source).suffix.casefold() not in (".pnml", ".xml"):
            scenario = scenario_for(read(source, **tables))
            return cls(source, scenario.net(), scenario)
        content = read_bytes(Path(source))
        declares = b"encoding=" in content[:100] and b"utf-" not in content[:100].lower()
        try:  # a code page that the file declares is the parser's to apply
            return cls(
                source,
                pnml.from_pnml(content if declares else read_text(Path(source), tables.get("encoding")).lstrip()),
                None,
            )
        except NetError as error:
            raise InputError(f"{source}: {error}") from None

    def explore(self, **options: Any) -> "Report":
        """For a scenario, finished schedules are told from deadlocks, and the makespan is in its units."""
        from ctpn.statespace import explore  # Numba is slow to import

        try:
            report = explore(self.net, work=self.scenario.work_places if self.scenario else None, **options)
        except NetError as error:
            raise InputError(f"{self.source}: {error}") from None
        if self.scenario and report.least_makespan is not None:
            return replace(report, least_makespan=self.scenario.time_in_units(report.least_makespan))
        return report

    def export(self, path: Path) -> None:
        def unfolded(net: Net) -> bytes:
            from ctpn.compiled import CompiledNet  # a drawing needs no Numba

            return pnml.to_pnml(CompiledNet(net))

        writers: dict[str, Any] = {".pnml": unfolded, ".dot": drawing.to_dot, ".svg": drawing.to_svg}
        if path.suffix.casefold() not in writers:
            raise InputError(f"{path}: {unknown('format', path.suffix, writers)}")
        if path.exists() and Path(self.source).exists() and path.samefile(self.source):
            raise InputError(f"{path}: this is the file that is being read")
        files.prepare(path.parent)
        try:
            files.write(path, writers[path.suffix.casefold()](self.net))
        except NetError as error:
            raise InputError(f"{self.source}: {error}") from None

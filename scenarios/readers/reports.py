"""Rows that report on operations: actual starts and ends, work that is left, or an edited schedule."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from scenarios.errors import InputError, unknown
from scenarios.readers import schemas
from scenarios.readers.headers import Column, Holds, parse_header
from scenarios.readers.names import Names
from scenarios.readers.record import Record
from scenarios.readers.steps import Doubts, plain_label
from scenarios.scenario import Row
from scenarios.shop.features.crews import JOINT
from scenarios.shop.progress import Key, Report
from scenarios.units import Exact, Name, exact

_FINISHED = ("done", "finish", "finished", "end", "ended", "complete", "completed")
_STARTED = ("start", "started", "running")
_NOT_STARTED = "notstarted"
WORDS = ", ".join(("actuals", "report", "progress", "overrun", "overruns", _NOT_STARTED, *_STARTED, *_FINISHED))
COLUMNS = (
    schemas.START,
    schemas.END,
    Column("start_date", "", Holds.MOMENT),
    Column("end_date", "", Holds.MOMENT),
    Column("actual_start", "started, started at, real start", Holds.MOMENT),
    Column("actual_end", "actual finish, finished, finished at, ended, expected end, new end", Holds.MOMENT),
    Column("remaining", "remaining work, time left, work left, left", Holds.DURATION),
    replace(schemas.QUANTITY, name="copy", synonyms=""),
)
USED = ("job", "operation", "sequence", "machine", "operator", "crew_size", *(column.name for column in COLUMNS))
_SAME = 1e-6  # a date is written to the millisecond


def operation_in(record: Record, known: Iterable[Name]) -> Name | None:
    labels = [plain_label(record.name(field, needed=False)) for field in ("sequence", "operation")]
    return next((name for name in known if plain_label(str(name)) in labels), None)


def label_in(record: Record) -> str:
    return record.name("sequence", needed=False) or record.name("operation")


class ReportRows:
    """`rows` are the plan's, which was made at `now`. A row that only repeats it reports nothing."""

    def __init__(
        self, rows: Sequence[Row], machines: Names, crew: Names, now: Exact, at: Exact, doubts: Doubts
    ) -> None:
        self._machines, self._crew, self._at, self._doubts = machines, crew, at, doubts
        self._now = now
        self._planned: dict[tuple[Name, int], dict[Name, Row]] = defaultdict(dict)
        for row in rows:
            self._planned[row["job"], row["copy"]][row["operation"]] = row
        self.found: dict[Key, Report] = {}

    def add(self, record: Record, job: Name) -> None:
        planned = self._row_for(record, job)
        operation = planned["operation"]
        if report := self._report(record, planned):
            key = str(job), planned["copy"], str(operation)
            earlier = self.found.get(key, Report())
            self.found[key] = earlier._replace(
                **{name: own for name, own in report._asdict().items() if own is not None}
            )

    def _row_for(self, record: Record, job: Name) -> Row:
        """By its operation, or else by its machine, or as the job's only one."""
        own = self._planned[job, record.count("copy") or 0]
        if not own:
            raise InputError(f"the plan has no work for job {job!r}, or for that copy of it")
        if not (record.has("operation") or record.has("sequence")):
            machine = self._machines.find(record.name("machine")) if record.has("machine") else None
            fitting = [row for row in own.values() if machine in (None, row["machine"])]
            if len(fitting) == 1:
                return fitting[0]
        if (operation := operation_in(record, own)) is None:
            raise InputError(f"the plan has for job {job!r} an {unknown('operation', label_in(record), own)}")
        return own[operation]

    def _report(self, record: Record, planned: Row) -> Report | None:
        has_actuals = bool(record.table.columns.keys() & {"actual_start", "actual_end"})
        start, end = (self._time(record, field, planned, has_actuals) for field in ("start", "end"))
        machine = self._machines.find(record.name("machine")) if record.has("machine") else None
        report = Report(machine, self._operators(record), start, end, record.duration("remaining", needed=False))
        event = parse_header(record.name("event", needed=False)).word
        if event in _FINISHED and end is None:
            is_over = start is None and exact(planned["end"], "end") <= self._at
            return report._replace(end=exact(planned["end"], "end") if is_over else self._at)
        if (start, end, report.remaining) == (None, None, None):
            return self._without_times(record, report, planned, event)
        is_from_plan = start is not None and end is not None and not (has_actuals or event)
        said = {name: value for name, value in report._asdict().items() if value is not None and name != "has_started"}
        if is_from_plan and all(_is_same(value, planned.get(name)) for name, value in said.items()):
            return None
        if start is not None and start > self._at:
            self._doubts["it starts after --at, so it is only where the new plan sets out from"].append(record.row)
        # In an edited schedule, an end that was left alone only says how long the work takes.
        is_left_alone = is_from_plan and _is_same(end, planned["end"])
        if is_left_alone and start is not None and end is not None and not start <= end <= self._at:
            return report._replace(end=None)
        return report

    def _without_times(self, record: Record, report: Report, planned: Row, event: str) -> Report | None:
        start = exact(planned["start"], "start")
        if event in _STARTED:
            return report._replace(start=min(start, self._at))
        if event == _NOT_STARTED:
            return Report(has_started=False)
        if event:
            raise InputError("the report gives no start, end or remaining time")
        if not self._now <= start < self._at:  # what an earlier rescheduling took as a fact need not be said again
            return None
        self._doubts["it was to have started and has no times, so it is taken as not started"].append(record.row)
        return Report(has_started=False)

    def _time(self, record: Record, field: str, planned: Row, has_actuals: bool) -> Exact | None:
        """Of a time and its date, the one that was edited."""
        is_actual = has_actuals and (record.has(f"actual_{field}") or not record.has("event"))
        columns = [f"actual_{field}"] if is_actual else [field, f"{field}_date"]
        times = [time for each in columns if (time := record.moment(each, today=self._at)) is not None]
        if any(time < 0 for time in times):
            raise InputError(f"the {field} lies before the start of the plan")
        edited = [time for time in times if not _is_same(time, planned[field])]
        if len(edited) > 1 and not _is_same(*edited):
            raise InputError(f"{field} and {field}_date were both changed, and disagree")
        is_cleared = 0 < len(times) < sum(each in record.table.columns for each in columns)
        if edited or not times or is_cleared:
            return edited[0] if edited else None
        return exact(planned[field], field)

    def _operators(self, record: Record) -> str | None:
        text = record.word("operator") or record.word("crew_size")
        return text and JOINT.join(str(self._crew.find(each)) for each in re.split(r" ?\+ ?", text))


def _is_same(value: object, planned: object) -> bool:
    if isinstance(value, str) or isinstance(planned, str) or planned is None:
        return str(value) == str(planned)
    return abs(float(value) - float(planned)) < _SAME * (1 + abs(float(planned)) / 1e6)  # type: ignore[arg-type]

"""The directory of a run: one writer at a time, the files of one run, and earlier runs kept whole within it."""

import csv
import logging
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from petrishop.result_data import FORMAT, ResultData
from petrishop.storage import checkpoint, files
from petrishop.storage.checkpoint import Curve, leads_to
from petrishop.storage.lock import DirectoryLock
from petrishop.storage.manifest import Manifest
from scenarios.errors import InputError
from scenarios.readers.text import read_text
from scenarios.registry import from_data
from scenarios.units import plain

log = logging.getLogger("petrishop")
RESULT, PROBLEM, CURVE = "result.json", "problem.json", "curve.csv"
_READ_BACK = (RESULT, PROBLEM, CURVE)  # so these can have no other name
_OPEN: WeakValueDictionary[Path, "RunDirectory"] = WeakValueDictionary()


class RunDirectory:
    """Locked from its making until `close`. An earlier run stays in place until the new one has something to write."""

    def __init__(self, path: Path) -> None:
        self.path, self._key = path, files.prepare(path).resolve()
        self._curve: Curve = {}  # of its run, at the latest checkpoint
        self._is_ours = self._is_kept = self._has_warned = False
        self._thread = threading.current_thread()
        if (other := _OPEN.get(self._key)) and other._thread is self._thread:
            other.close()  # a model that this program left unfinished, as when a notebook's cell is run again
        self._lock = DirectoryLock(path)
        _OPEN[self._key] = self

    def require_room(self, table: str) -> None:
        """Refuse a directory in which a user's files have the names of the result's."""
        manifest = self._manifest()
        holds_a_run = manifest.names or (self.path / checkpoint.NAME).exists()
        for name in _READ_BACK if holds_a_run else (*_READ_BACK, f"{table}.csv", f"{table}.xlsx"):
            if manifest.is_foreign(name):
                raise InputError(f"{self.path / name}: the result would replace this file; choose another --out")

    def is_for(self, result: ResultData) -> bool:
        """Whether a result may be that of the run which holds the directory."""
        if self._curve:
            return checkpoint.of_one_run(self._curve, result.curve)
        return self._thread is threading.current_thread()

    def write_checkpoint(self, content: dict[str, Any]) -> None:
        """A failure is a warning, since the run can go on without."""
        self._curve = {name: list(values) for name, values in content["curve"].items()}
        try:
            if _OPEN.get(self._key) is not self:
                raise InputError(f"{self.path}: a later run has taken over this directory")
            if not self._is_ours:
                self._set_aside_other_runs(self._curve)
                self._is_ours = True
            checkpoint.write(self.path, content)
        except InputError as error:
            if not self._has_warned:
                log.warning("%s. The run goes on without this checkpoint.", error)
            self._has_warned = True
        else:
            self._has_warned = False

    def write_result(self, result: ResultData) -> None:
        """Write a result's files in place of those of an earlier stage of the same run."""
        from petrishop.storage.run_files import run_files  # Matplotlib and openpyxl are slow to import

        self.require_room(result.table)
        contents = run_files(result) | {
            CURVE: files.as_csv(list(result.curve), zip(*result.curve.values(), strict=True)),
            PROBLEM: files.as_json(result.source),
            RESULT: files.as_json(result.to_dict()),  # last, so that it is there only if the rest is
        }
        self._set_aside_other_runs(result.curve)
        manifest = self._manifest()
        if manifest.is_edited():
            manifest.set_aside(manifest.names)
        manifest.replace_all(contents, fixed=_READ_BACK)

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Hold the lock to the end of the block, against `close` and against this program's other runs."""
        self._is_kept = True
        try:
            yield
        finally:
            self._is_kept = False
            self.close()

    def close(self) -> None:
        """Release the directory."""
        if not self._is_kept and _OPEN.get(self._key) is self:
            del _OPEN[self._key]
            self._lock.release()

    def _manifest(self) -> Manifest:
        return Manifest(self.path, "run", _files_before_manifests)

    def _set_aside_other_runs(self, curve: Curve) -> None:
        manifest, others = self._manifest(), []
        if not leads_to(_curve_or_none(self.path), curve):
            others += sorted(manifest.names, key=lambda name: name != RESULT)
        if (self.path / checkpoint.NAME).exists() and not self._has_checkpoint_of(curve):
            others.append(checkpoint.NAME)
        manifest.set_aside(others)

    def _has_checkpoint_of(self, curve: Curve) -> bool:
        with suppress(InputError):
            return checkpoint.read_of_run(self.path, curve) is not None
        return False


def save(result: ResultData, path: Path) -> None:
    """Write a result, even while the run that it comes from still holds the directory."""
    holder = _OPEN.get(files.prepare(path).resolve())
    if holder and holder.is_for(result):
        holder.write_result(result)
        return
    directory = RunDirectory(path)
    with directory.kept():
        directory.write_result(result)


def load(directory: Path) -> ResultData:
    """Read what `save` wrote."""
    if files.is_taken(directory / checkpoint.NAME) and not files.is_taken(directory / RESULT):
        earlier = sorted((path.parent for path in directory.glob(f"earlier*/{RESULT}")), key=files.numbered)
        kept = f", or use the earlier run in {earlier[-1]}" if earlier else ""
        raise InputError(f"{directory}: its run has not ended, so it has no {RESULT}; finish it with --resume{kept}")
    saved, source = (files.read_versioned(directory / name, FORMAT) for name in (RESULT, PROBLEM))
    try:
        table = from_data(source).table
        known = {each.name: saved[each.name] for each in fields(ResultData) if each.name in saved}
        return ResultData(**known, table=table, rows=saved[table], curve=_curve(directory), source=source)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{directory}: the saved run is damaged ({type(error).__name__}: {error})") from None


def _curve(directory: Path) -> Curve:
    header, *lines = csv.reader(read_text(directory / CURVE).splitlines())
    return {name: [plain(float(line[at])) if line[at] else None for line in lines] for at, name in enumerate(header)}


def _curve_or_none(directory: Path) -> Curve:
    with suppress(LookupError, ValueError, csv.Error):
        return _curve(directory)
    return {}


def _files_before_manifests(directory: Path) -> list[str]:
    """What releases without a manifest wrote. Files that later ones add do not belong here."""
    result = _document(directory / RESULT)
    table = next((name for name in ("schedule", "picks", "firings") if name in result), None)
    if table is None:  # a kill may have come between the two files
        return [PROBLEM] if (directory / checkpoint.NAME).exists() and _document(directory / PROBLEM) else []
    titles = [table, *(["changes"] if result.get("rescheduled") else [])]
    with suppress(LookupError, TypeError):
        for zone in dict.fromkeys(row["zone"] for row in result.get("picks", ())):
            titles.append(files.free_title(f"picks-zone-{zone}", titles))
    picture = "routes.png" if table == "picks" else "gantt.png"
    return [*_READ_BACK, "report.html", picture, f"{table}.xlsx", *(f"{title}.csv" for title in titles)]


def _document(path: Path) -> Mapping[str, Any]:
    with suppress(InputError):
        return files.read_versioned(path, FORMAT)
    return {}

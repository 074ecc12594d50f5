"""Which files of a directory petrishop wrote, so that it replaces or moves no others."""

import hashlib
import logging
import shutil
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from petrishop.storage import files
from scenarios.errors import InputError

log = logging.getLogger("petrishop")
FORMAT = 1
_UNKNOWN = ""  # the digest of a file from before there were manifests, which may have been edited


class Manifest:
    """The files of one run or study, each with the digest of what was written. Its user holds the directory's lock."""

    def __init__(self, directory: Path, kind: str, unlisted: Callable[[Path], Iterable[str]]) -> None:
        """`unlisted` names petrishop's files in a directory that has no manifest."""
        self._directory, self._kind, self._path = directory, kind, directory / f"petrishop-{kind}.json"
        self._files: dict[str, str]
        self._left_over: dict[str, str] = {}  # superseded, but held open by another program when they were to go
        if self._path.exists():
            saved = files.read_versioned(self._path, FORMAT)
            self._files, self._left_over = (self._present(saved.get(key)) for key in ("files", "left_over"))
        else:
            self._files = self._present(dict.fromkeys(unlisted(directory), _UNKNOWN))

    @property
    def names(self) -> list[str]:
        """Of petrishop's files, edited or not."""
        return list(self._files)

    def is_foreign(self, name: str) -> bool:
        """Whether something of this name is there that petrishop did not write."""
        return name not in self._files and name not in self._left_over and files.is_taken(self._directory / name)

    def lists(self, name: str, content: bytes) -> bool:
        """Whether just this was written under the name."""
        return self._files.get(name) == _digest(content)

    def is_edited(self) -> bool:
        """Whether any file may differ from what was written."""
        return not all(self._holds(name, digest) for name, digest in self._files.items())

    def set_aside(self, names: Collection[str]) -> None:
        """Move files into a new directory within this one. It is whole before the first of them goes."""
        if not names:
            return
        listed = {name: self._files[name] for name in names if name in self._files}
        kept = files.unused(self._directory / "earlier")
        partial = files.partial_of(kept)
        with files.writing(kept):
            try:
                shutil.rmtree(partial, ignore_errors=True)  # what a kill left
                partial.mkdir()
                for name in names:
                    shutil.copy2(self._directory / name, partial / name)
                files.write_json(partial / self._path.name, {"format": FORMAT, "files": listed, "left_over": {}})
                partial.rename(kept)
            finally:
                shutil.rmtree(partial, ignore_errors=True)
            log.warning("The earlier %s in %s is kept in %s", self._kind, self._directory, kept)
            for name in names:
                self._left_over[name] = _digest((kept / name).read_bytes())
                self._files.pop(name, None)
        self._write()  # first, so that a kill leaves nothing that passes for a part of the next run
        self._tidy()

    def replace_all(self, contents: Mapping[str, bytes], fixed: Collection[str] = ()) -> None:
        """Put these in place of the listed files, in their order, once all are on the disk.

        A file whose name is taken by a user's, or by one that cannot be replaced, gets another unless it is `fixed`.
        """
        self._tidy()
        superseded = dict(self._files)
        with files.staged({self._directory / name: content for name, content in contents.items()}):
            digests = {name: _digest(content) for name, content in contents.items()}
            free = [name for name in contents if name in self._files or not files.is_taken(self._directory / name)]
            self._files |= {name: digests[name] for name in free}
            self._write()
            for name in contents:
                if name in free and self._moved_in(name):
                    superseded.pop(name, None)
                elif name in fixed:
                    raise InputError(f"{self._directory / name}: cannot be replaced; is it open in another program?")
                else:
                    self._files.pop(name, None)
                    self._files[self._moved_in_beside(name)] = digests[name]
        self._left_over |= superseded
        self._files = {name: digest for name, digest in self._files.items() if name not in superseded}
        self._tidy()
        self._write()

    def _moved_in(self, name: str) -> bool:
        path = self._directory / name
        with files.writing(path):
            try:
                files.partial_of(path).replace(path)
            except PermissionError:  # Windows, while a spreadsheet has it open
                return False
        return True

    def _moved_in_beside(self, name: str) -> str:
        path = self._directory / name
        other = files.unused(path.with_suffix(""), path.suffix, first=2)
        with files.writing(other):
            files.partial_of(path).replace(other)
        log.warning("%s is open in another program or is not this %s's, so see %s", path, self._kind, other)
        return other.name

    def _tidy(self) -> None:
        """Remove what is left over. A file that was edited meanwhile is the user's from then on."""
        before = dict(self._left_over)
        for name, digest in before.items():
            with suppress(OSError):
                if self._holds(name, digest):
                    (self._directory / name).unlink()
                del self._left_over[name]
        if self._left_over != before:
            self._write()

    def _holds(self, name: str, digest: str) -> bool:
        with suppress(OSError):
            return _digest((self._directory / name).read_bytes()) == digest
        return False

    def _present(self, listed: object) -> dict[str, str]:
        """A manifest may come from anywhere, so it can name only files of its own directory."""
        if not isinstance(listed, dict):
            raise InputError(f"{self._path}: the list of files is damaged; delete it, or choose another --out")
        there = {path.name for path in self._directory.iterdir() if path.is_file()}
        return {name: digest for name, digest in listed.items() if name in there}

    def _write(self) -> None:
        files.write_json(self._path, {"format": FORMAT, "files": self._files, "left_over": self._left_over})


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()

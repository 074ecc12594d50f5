"""Our own files, written so that a reader sees the old content or the new, never half of either."""

import codecs
import csv
import io
import json
import os
import re
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import count, filterfalse
from pathlib import Path
from typing import Any

from petrishop.storage.text import encoded
from scenarios.errors import InputError, located
from scenarios.readers.cells import as_text
from scenarios.readers.fields import require_format, require_keys
from scenarios.readers.text import parse_json, read_text


def prepare(directory: Path) -> Path:
    """Make sure that results can be written there, before any work is spent on them."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{directory}: cannot write into this directory: {cause}") from None
    return directory


def is_taken(path: Path) -> bool:
    """Whether anything has this name, even a link that leads nowhere."""
    return os.path.lexists(path)


def unused(stem: Path, suffix: str = "", first: int = 1) -> Path:
    """The first of `stem`, `stem-2`, `stem-3`, ... that does not exist, with the suffix."""
    names = (f"{stem.name}-{number}" if number > 1 else stem.name for number in count(first))
    return next(filterfalse(is_taken, (stem.with_name(name + suffix) for name in names)))


def numbered(path: Path) -> tuple[int, str]:
    """Sorts names in the order in which `unused` gives them."""
    return len(path.name), path.name


def free_title(wanted: str, taken: Collection[str]) -> str:
    """One that suits both a file and a sheet."""
    title = stem = re.sub(r"[^\w-]+", "_", wanted)[:26]
    for number in range(2, len(taken) + 3):
        if title.casefold() not in map(str.casefold, taken):
            break
        title = f"{stem}-{number}"
    return title


def partial_of(path: Path) -> Path:
    """Where its content lies until it is whole."""
    return path.with_name(f".{path.name}.partial")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


@contextmanager
def staged(contents: Mapping[Path, bytes]) -> Iterator[None]:
    """Write each to its `partial_of`, for the block to move into place. What it leaves is removed."""
    try:
        for path, content in contents.items():
            with writing(path), partial_of(path).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        yield
    finally:
        for path in contents:
            with suppress(OSError):
                partial_of(path).unlink()


def write(path: Path, content: bytes | str) -> None:
    with staged({path: encoded(content) if isinstance(content, str) else content}), writing(path):
        partial_of(path).replace(path)


def write_json(path: Path, document: Any) -> None:
    write(path, as_json(document))


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    write(path, as_csv(header, rows))


def as_json(document: object) -> bytes:
    """The content of a JSON file."""
    return encoded(json.dumps(document, ensure_ascii=False) + "\n")


def as_csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    """The content of a CSV file."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *(map(as_text, row) for row in rows)])
    content = encoded(text.getvalue())
    return content if content.isascii() else codecs.BOM_UTF8 + content  # Excel needs it to read more than ASCII


def read_versioned(path: Path, current: int) -> dict[str, Any]:
    text = read_text(path)
    with located(path):
        document: dict[str, Any] = parse_json(text)
        require_keys(document, ["format"])
        require_format(document, current)
    return document

"""Our own files, written so that a reader sees the old content or the new, never half of either."""

import csv
import io
import json
import os
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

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


def prepare_for_run(directory: Path) -> None:
    """An earlier run's files may be replaced, but not a user's own of the same names."""
    prepare(directory)
    if not any((directory / name).exists() for name in ("result.json", "checkpoint.msgpack")):
        for name in (
            "problem.json",
            "schedule.csv",
            "schedule.xlsx",
            "picks.csv",
            "picks.xlsx",
            "firings.csv",
            "firings.xlsx",
            "changes.csv",
            "curve.csv",
        ):
            if (directory / name).exists():
                raise InputError(f"{directory / name}: the result would replace this file; choose another --out")


def unused(stem: Path) -> Path:
    """`stem`, or else the first of `stem-2`, `stem-3`, ... that does not exist."""
    path, number = stem, 1
    while path.exists():
        number += 1
        path = stem.with_name(f"{stem.name}-{number}")
    return path


def write(path: Path, content: bytes | str) -> None:
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def write_json(path: Path, document: Any) -> None:
    write(path, json.dumps(document, ensure_ascii=False) + "\n")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *(map(as_text, row) for row in rows)])
    # Excel needs a byte-order mark to read more than ASCII.
    write(path, text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig"))


def read_versioned(path: Path, current: int) -> dict[str, Any]:
    text = read_text(path)
    with located(path):
        document: dict[str, Any] = parse_json(text)
        require_keys(document, ["format"])
        require_format(document, current)
    return document

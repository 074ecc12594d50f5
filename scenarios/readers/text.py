"""The one place where input files are opened and decoded."""

import codecs
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from scenarios.errors import InputError, located
from scenarios.notices import notify
from scenarios.readers.kinds import refuse_foreign

MAX_BYTES = 200_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Western European text has only these beyond ASCII, and seldom three in a row. Other code pages show as more.
_NOT_WESTERN = re.compile("(?i)[^\x00-\x7f\xa0àáâãäåæçèéêëíîïñóôõöøúùûüßœ€°µ×–—\u2018\u2019“”]|[^\x00-\x7f]{3}")
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a file name") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_BYTES // 10**6} MB")
    return content


def read_text(path: Path, encoding: str | None = None) -> str:
    content = read_bytes(path)
    with located(path):
        return decode(content, encoding, path)


def decode(content: bytes, encoding: str | None, source: object) -> str:
    """Text with every line ending in a line feed. What a file marks goes before the user's `encoding`."""
    refuse_foreign(content)
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked_utf16(content)
    try:
        text, guessed = content.decode(marked or encoding or "utf-8"), None
    except UnicodeError as error:
        text, guessed = content.decode("cp1252", "replace"), content.count(b"\n", 0, getattr(error, "start", 0)) + 1
    if _CONTROLS.search(text):
        raise InputError("this is a binary file, not text")
    if guessed and (marked or encoding):
        raise InputError(f"line {guessed}: the text is not valid {marked or encoding}")
    if guessed and not (named := re.sub(r"(?m)^\s*#.*", "", text)).isascii():
        if _NOT_WESTERN.search(named):
            raise InputError(f"line {guessed}: the text is not UTF-8; name its code page with --encoding, like cp1251")
        notify(f"{source} is not UTF-8, and is read as cp1252. If its names look wrong, give --encoding.")
    text = re.sub("\r+\n?", "\n", text).rstrip("\x1a").replace("\ufeff", "")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16, separators and digits leave a zero in every other byte."""
    even, odd = (content[first:2000:2].count(0) for first in (0, 1))
    if max(even, odd) > max(len(content[:2000]) // 8, 10 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: broken JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("broken JSON: too deeply nested, or a number is too long") from None


def parse_toml(text: str, current: int) -> dict[str, Any]:
    """A file that people write may leave out its `format`."""
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"broken TOML: {error}") from None
    if isinstance(document.get("format"), str | bool):
        raise InputError(f"format must be a number, not {document['format']!r}; write format = {current}")
    if document.get("format", current) != current:
        raise InputError(f"format is {document['format']!r}, but this petrishop reads format {current}")
    return document

"""A run in mid-course, on disk."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from broker.protocol import ProtocolError, decode, encode
from petrishop.settings import BEFORE_POLICIES
from petrishop.storage import files
from petrishop.storage.text import with_each_text
from scenarios.errors import InputError
from scenarios.registry import to_data
from scenarios.scenario import Scenario

Curve = dict[str, list[Any]]
FORMAT = 1
NAME = "checkpoint.msgpack"
_MAY_CHANGE = ("cycles", "time_limit", "transport", "workers", "patience")


def fingerprint(scenario: Scenario) -> str:
    """Of the problem itself: renaming its file changes nothing."""
    data = to_data(scenario)
    data["problem"] = {
        key: value for key, value in data["problem"].items() if key not in ("name", "settings", "origin")
    }
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()


def write(directory: Path, content: dict[str, Any]) -> None:
    envelope: dict[str, object] = {"format": FORMAT}
    try:
        body = encode(content)
    except UnicodeEncodeError:  # msgpack holds only UTF-8
        body, envelope["escaped"] = encode(with_each_text(content, json.dumps)), True
    files.write(directory / NAME, encode(envelope | {"sha256": hashlib.sha256(body).digest(), "body": body}))


def read(directory: Path) -> dict[str, Any] | None:
    path = directory / NAME
    try:
        envelope = decode(path.read_bytes())
        if envelope["format"] != FORMAT:
            raise InputError(f"{path}: the file has format {envelope['format']!r}, but this petrishop reads {FORMAT}")
        if hashlib.sha256(envelope["body"]).digest() == envelope["sha256"]:
            content = decode(envelope["body"])
            return with_each_text(content, json.loads) if envelope.get("escaped") else content
    except FileNotFoundError:
        return None
    except (OSError, ProtocolError, KeyError, TypeError, json.JSONDecodeError):
        pass
    raise InputError(f"{path}: the checkpoint is damaged or cannot be read")


def read_of_run(directory: Path, curve: Curve) -> dict[str, Any] | None:
    """The checkpoint, unless it was left by another run than the one with this curve."""
    saved = read(directory)
    return saved if saved and of_one_run(saved["curve"], curve) else None


def of_one_run(first: Curve, second: Curve) -> bool:
    """Whether two curves are stages of the same run."""
    return leads_to(first, second) or leads_to(second, first)


def leads_to(earlier: Curve, later: Curve) -> bool:
    """Whether `later` is the same curve or goes on from it. No two runs take the same seconds over each round."""
    seconds = earlier.get("seconds", [])
    return bool(seconds) and seconds == later.get("seconds", [])[: len(seconds)]


def settings_to_resume(directory: Path, saved: dict[str, Any], problem: str, given: dict[str, Any]) -> dict[str, Any]:
    """The saved settings, with a new budget or transport where one is given."""
    if saved["problem"] != problem:
        raise InputError(f"{directory / NAME}: the checkpoint belongs to another problem")
    saved = saved | {"settings": BEFORE_POLICIES | saved["settings"]}
    given = {name: os.fspath(value) if isinstance(value, os.PathLike) else value for name, value in given.items()}
    given = {name: value for name, value in given.items() if value is not None}
    for name, value in given.items():
        if name not in _MAY_CHANGE and not callable(value) and saved["settings"].get(name, value) != value:
            raise InputError(f"{directory / NAME}: the run had {name} {saved['settings'][name]!r}, not {value!r}")
    if ":" in saved["settings"]["learner"] and "learner" not in given:  # a file must not choose what is imported
        raise InputError(f"{directory / NAME}: the run had the learner {saved['settings']['learner']}; give it again")
    budget = {"cycles": None, "time_limit": None} if given.keys() & {"cycles", "time_limit"} else {}
    return dict(saved["settings"]) | budget | given

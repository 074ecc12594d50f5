"""Text that UTF-8 cannot hold: a lone surrogate, as Python makes of a file name in another encoding."""

from collections.abc import Callable
from typing import TypeVar, cast

Data = TypeVar("Data")


def encoded(text: str) -> bytes:
    """As UTF-8, with each lone surrogate spelled as an escape. JSON reads those back as they were."""
    return text.encode(errors="backslashreplace")


def readable(data: Data) -> Data:
    """Plain data with each lone surrogate spelled out, for what must draw, show or send its names."""
    return with_each_text(data, lambda text: text if text.isascii() else encoded(text).decode())


def with_each_text(data: Data, change: Callable[[str], str]) -> Data:
    """A copy of plain data in which each text is changed, keys too."""

    def changed(value: object) -> object:
        if isinstance(value, dict):
            return {changed(key): changed(each) for key, each in value.items()}
        if isinstance(value, list):
            return list(map(changed, value))
        if isinstance(value, tuple):
            return tuple(map(changed, value))
        return change(value) if isinstance(value, str) else value

    return cast(Data, changed(data))

"""What can go wrong with a net."""

import re


class NetError(ValueError):
    """The net is wrong.

    Args:
        message: The cause, with the place, transition or arc.
    """

    def __init__(self, message: str = "") -> None:
        super().__init__(re.sub(r"(\S{100})\S{20,}", r"\1…", message))  # a damaged file can hold a word of any length


class FiringError(NetError):
    """A binding was asked to fire where, or when, it cannot."""

"""Numbers of tokens, plain or as PIPE writes them: `Default,2,Red,0`."""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from ctpn.places import MAX_TOKENS
from ctpn.pnml_import.elements import described, identity, quoted, refusal


def whole(said: str, owner: Element, what: str, least: int = 0) -> int:
    """The number in a label of `owner`. An empty label means the least."""
    if not said:
        return least
    if not re.fullmatch(r"\+?[0-9]{1,18}(\.0*)?", said) or int(said.partition(".")[0]) < least:
        raise refusal(owner, f"its {what} must be a whole number from {least}, not {quoted(said)}")
    number = int(said.partition(".")[0])
    if number > MAX_TOKENS:
        raise refusal(owner, f"its {what} is above the limit of {MAX_TOKENS:,}")
    return number


class TokenCounts:
    """Reads the counts of one net, and holds them to a single class of tokens."""

    def __init__(self, classes: Iterable[Element]) -> None:
        self._disabled = {identity(each) for each in classes if each.get("enabled") == "false"}
        self._first_users: dict[str, Element] = {}  # by class

    def read(self, said: str, owner: Element, what: str, least: int = 0) -> int:
        """Like `whole`."""
        fields = [field.strip() for field in said.split(",")]
        classes, numbers = fields[::2], fields[1::2]
        # "1,000" is no class called 1.
        if len(classes) != len(numbers) or not all(re.search(r"[^\W\d]", each) for each in classes):
            return whole(said, owner, what, least)
        total = 0
        for token_class, number in zip(classes, numbers, strict=True):
            if count := whole(number or str(least), owner, what):
                self._use(token_class, owner)
                total += count
        return whole(str(total), owner, what, least)

    def _use(self, token_class: str, owner: Element) -> None:
        if token_class in self._disabled:
            raise refusal(owner, f"its token class {quoted(token_class)} is not enabled")
        self._first_users.setdefault(token_class, owner)
        first, user = next(iter(self._first_users.items()))
        if token_class != first:
            raise refusal(
                owner,
                f"it has tokens of the class {quoted(token_class)}, and {described(user)} of {quoted(first)}; "
                "only a net with one token class can be read",
            )

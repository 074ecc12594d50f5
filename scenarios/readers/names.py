"""Names as people type them: the same in another case, nearly the same, or several in one cell."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from scenarios.errors import InputError, unknown
from scenarios.notices import name_list, notify
from scenarios.readers.cells import text_of
from scenarios.units import Name

_LIST_MARKS = re.compile(r"\s*(?:[,;|/]|\bor\b)\s*")
_SURE_MARKS = re.compile(r"[;|]|\sor\s|[^\W\d],[^\W\d]|^\[.*\]$")
_MOST_FOR_TYPOS, _MOST_GROUPS = 5000, 10


class Names:
    """The names of one kind of thing. Letter case does not tell two apart, and the first spelling stands."""

    def __init__(self, kind: str, known: Iterable[Name] = ()) -> None:
        self._kind = kind
        self._exact = {str(name): name for name in known}
        self._folded = {text_of(str(name)).casefold(): name for name in self._exact.values()}
        self._given = set(self._folded.values())

    def __contains__(self, text: str) -> bool:
        return text.casefold() in self._folded

    def add(self, text: str) -> Name:
        if text not in self._exact:
            self._exact[text] = name = self._folded.setdefault(text.casefold(), text)
            if str(name) != text:
                notify(f"The {self._kind} {text!r} is read as {name!r}.")
        return self._exact[text]

    def find(self, text: str) -> Name:
        if text not in self:
            raise InputError(unknown(self._kind, text, self._folded.values()))
        return self.add(text)

    def tell_of_near_matches(self, place: str) -> None:
        """Of names that differ only in spacing, punctuation or leading zeros, or by a slip of the hand."""
        keys = _likenesses if len(self._folded) <= _MOST_FOR_TYPOS else _plain_likeness
        alike: dict[object, dict[Name, None]] = defaultdict(dict)
        for folded, name in self._folded.items():
            for key in keys(folded):
                alike[key][name] = None
        groups = dict.fromkeys(tuple(each) for each in alike.values() if len(each) > 1 and each.keys() - self._given)
        if groups:
            listed = "; ".join(map(name_list, list(groups)[:_MOST_GROUPS]))
            more = f"; and {len(groups) - _MOST_GROUPS:,} more groups" * (len(groups) > _MOST_GROUPS)
            notify(f"{place}: these {self._kind} names nearly match, but are kept apart: {listed}{more}.")


def _plain_likeness(folded: str) -> Iterator[object]:
    joined = re.sub(r"(?<!\d)[\W_]+|[\W_]+(?!\d)", "", folded)
    yield re.sub(r"\d+", lambda digits: digits[0].lstrip("0"), re.sub(r"[\W_]+", ".", joined)) or folded


def _likenesses(folded: str) -> Iterator[object]:
    """Two names share one if a longer word of theirs differs by a letter that is added, dropped, changed or swapped."""
    yield from _plain_likeness(folded)
    parts = re.findall(r"[^\W\d_]+|\d+", folded[:80])
    for turn, word in enumerate(parts):
        if word.isalpha() and len(word) > 3:
            for rest in (word, *(word[:at] + word[at + 1 :] for at in range(1, len(word)))):
                yield (*parts[:turn], rest, *parts[turn + 1 :])


def pieces_of(text: str) -> list[str]:
    """What a cell holds if it is a list."""
    return [piece.strip("'\" ") for piece in _LIST_MARKS.split(text.strip("[]{} ")) if piece.strip("'\" ")]


def lists_among(texts: Iterable[str]) -> dict[str, list[str]]:
    """The cells that plainly list several names. `Press, 200 t` is one name, unless `200 t` stands alone elsewhere."""
    pieces = {text: pieces_of(text) for text in set(texts)}
    alone = {text.casefold() for text, own in pieces.items() if len(own) < 2}
    orders: dict[frozenset[str], set[tuple[str, ...]]] = defaultdict(set)
    for own in pieces.values():
        orders[frozenset(own)].add(tuple(own))

    def is_list(text: str, own: list[str]) -> bool:
        patterns = {re.sub(r"\d+|\b\w$", "#", piece.casefold()) for piece in own}
        are_alike = len(patterns) == 1 and (patterns != {"#"} or "/" not in text)
        are_known = all(piece.casefold() in alone for piece in own)
        return are_alike or are_known or len(orders[frozenset(own)]) > 1 or bool(_SURE_MARKS.search(text))

    return {text: own for text, own in pieces.items() if len(own) > 1 and is_list(text, own)}

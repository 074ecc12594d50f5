"""What the names in an expression stand for."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ctpn.cpn.values import Value, World
from ctpn.errors import NetError

Locals = dict[str, Value]
Closure = Callable[[Locals], Value]


class Unsupported(NamedTuple):
    """A declaration that could not be read. That matters only if it is used."""

    why: str
    is_constructor: bool = False  # then a pattern that names it uses it too


class Constant(NamedTuple):
    """Of an enumeration, or true, false or nil. In a pattern it is matched, and not bound."""

    value: Value


@dataclass(frozen=True)
class Indexing:
    """The constructor of an index set."""

    name: str
    indices: range

    def __call__(self, index: Value) -> str:
        if type(index) is not int or index not in self.indices:
            raise NetError(
                f"{self.name} has the indices {self.indices.start} to {self.indices.stop - 1}, not {index!r}"
            )
        return f"{self.name}({index})"

    def index_of(self, value: Value) -> int | None:
        name, _, index = value.partition("(") if isinstance(value, str) else ("", "", "")
        return int(index.removesuffix(")")) if name == self.name and index else None


@dataclass(frozen=True)
class Scope:
    world: World
    declared: dict[str, Value]
    local: frozenset[str] = frozenset()
    variables: frozenset[str] = frozenset()  # of the net, unless a local name hides them
    used: set[str] = field(default_factory=set)  # those of the `variables` that were met

    def within(self, names: list[str]) -> "Scope":
        return replace(self, local=self.local.union(names))

    def meaning(self, name: str) -> Value:
        """Of a name that is not local."""
        owner = name if name in self.declared else name.partition(".")[0]
        if isinstance(found := self.declared.get(owner), Unsupported):
            raise NetError(f"it uses {owner!r}: {found.why}")
        if name not in self.declared:
            raise NetError(f"{name!r} is not declared, or not supported")
        return found

"""The colour sets of a file, and the functions that each brings, such as `PH.all`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from math import prod

from ctpn.colours import ColourSet
from ctpn.cpn.values import LONGEST, Entry, List, Multiset, Record, Value, World, as_multiset, record, sized
from ctpn.errors import NetError


@dataclass(frozen=True, eq=False)
class Colours(ColourSet):
    name: str
    has: Callable[[Value], bool] = field(repr=False)
    most: int | None = None  # no fewer than it has; None if they have no end
    listing: Callable[[], Iterable[Value]] = field(default=tuple, repr=False)
    parts: tuple["Colours", ...] = ()  # of a product
    fields: tuple[str, ...] = ()  # of a record, as they are declared
    member: "Colours | None" = None  # of a list
    is_timed: bool = False
    base: str = ""  # its type in ML, which aliases and subsets share

    def __contains__(self, colour: object) -> bool:
        return self.has(colour)

    def __str__(self) -> str:
        return self.name

    @property
    def depth(self) -> int:
        """How deeply its colours nest lists."""
        return 1 + self.member.depth if self.member else 0

    @cached_property
    def members(self) -> Sequence[Value]:
        if self.most is None or self.most > LONGEST:
            raise NetError(f"the colour set {self.name} has more than {LONGEST:,} colours, so they cannot be listed")
        return tuple(self.listing())


def listed(name: str, members: Iterable[Value], base: str) -> Colours:
    ordered = tuple(dict.fromkeys(sized(tuple(members))))
    known, kinds = frozenset(ordered), frozenset(map(type, ordered))

    def has(colour: Value) -> bool:
        return type(colour) in kinds and colour in known

    return Colours(name, has, len(ordered), lambda: ordered, base=base)


def simple(name: str, kind: type) -> Colours:
    return Colours(name, lambda colour: type(colour) is kind, base=kind.__name__)


def integers(name: str, among: range) -> Colours:
    return Colours(name, lambda colour: type(colour) is int and colour in among, len(among), lambda: among, base="int")


def products(name: str, parts: Sequence[Colours], fields: Sequence[str] = ()) -> Colours:
    """Or, with `fields`, records."""
    ordered = (
        [part for _, part in sorted(zip(fields, parts, strict=True), key=lambda each: each[0])] if fields else parts
    )

    def has(colour: Value) -> bool:
        is_shaped = (
            isinstance(colour, Record) and colour.fields == tuple(sorted(fields)) if fields else type(colour) is tuple
        )
        return is_shaped and len(colour) == len(parts) and all(map(Colours.__contains__, ordered, colour))

    def listing() -> Iterable[Value]:
        combinations = product(*(part.members for part in parts))
        return (record(dict(zip(fields, each, strict=True))) for each in combinations) if fields else combinations

    sizes = [part.most for part in parts if part.most is not None]
    most = min(LONGEST + 1, prod(sizes)) if len(sizes) == len(parts) else None
    return Colours(
        name, has, most, listing, tuple(parts), tuple(fields), base=f"({' * '.join(part.base for part in ordered)})"
    )


def lists(name: str, member: Colours, lengths: range) -> Colours:
    def has(colour: Value) -> bool:
        return type(colour) is List and len(colour) in lengths and all(map(member.has, colour))

    return Colours(name, has, member=member, base=f"{member.base} list")


def subset(name: str, whole: Colours, test: Callable[[Value], bool]) -> Colours:
    def has(colour: Value) -> bool:
        return colour in whole and test(colour)

    return replace(whole, name=name, has=has, listing=lambda: filter(test, whole.members))


def functions_of(colours: Colours, world: World) -> dict[str, Value]:
    """By their full names."""

    def every(_: Value) -> Multiset:
        world.spend(len(colours.members))
        return Multiset.of(colours.members)

    def ran(_: Value) -> Value:
        members = among if isinstance(among := colours.listing(), range) else colours.members
        return members[int(world.draw() * len(members))]

    def mult(bags: Value) -> Multiset:
        factors = [as_multiset(bag).counts().items() for bag in bags]
        world.spend(prod(map(len, factors)))
        pairs = (tuple(zip(*each, strict=True)) for each in product(*factors))
        return Multiset(tuple(Entry(colour, prod(counts)) for colour, counts in pairs))

    def setter(label: str) -> Value:
        return lambda old: lambda new: record(dict(zip(old.fields, old, strict=True)) | {label: new})

    found: dict[str, Value] = {"all": every, "ran": ran, "mult": mult, "legal": colours.has}
    found |= {"size": lambda _: len(colours.members), "ord": lambda colour: colours.members.index(colour)}
    found["col"] = lambda position: dict(enumerate(colours.members))[position]
    found |= {f"set_{label}": setter(label) for label in colours.fields}
    return {f"{colours.name}.{name}": function for name, function in found.items()}

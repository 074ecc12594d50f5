"""What a file declares: sorts with their constants, partitions, and variables."""

import keyword
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar
from xml.etree.ElementTree import Element

from ctpn.errors import NetError
from ctpn.symmetric.elements import (
    attribute,
    children,
    deeper,
    integer,
    labels,
    only_child,
    tag,
    unique_names,
    unsupported,
    within,
)
from ctpn.symmetric.sorts import BOOL, DOT, Colour, Sort, enumeration, integer_range, product_of, require_sort

Declared = TypeVar("Declared")


class Constant(NamedTuple):
    sort: Sort
    colour: Colour


class SortedVariable(NamedTuple):
    name: str
    sort: Sort


class Partition(NamedTuple):
    """`sort` has a colour for each group of the colours of `divided`."""

    sort: Sort
    divided: Sort
    group_of: dict[Colour, Colour]


class Declarations:
    """Everything by its id. A declaration may use one that comes later."""

    def __init__(self, declarations: Sequence[Element]) -> None:
        self.constants: dict[str, Constant] = {}
        self.variables: dict[str, SortedVariable] = {}
        self.partitions: dict[str, Partition] = {}
        self._sorts: dict[str, Sort] = {}
        self._definitions: dict[str, Element] = {}
        self._under_way: set[str] = set()
        variables: dict[str, Element] = {}
        for each in declarations:
            with within(_described(each)):
                if tag(each) not in ("namedsort", "partition", "variabledecl"):
                    raise unsupported(each)
                _declare(variables if tag(each) == "variabledecl" else self._definitions, attribute(each, "id"), each)
        for key, each in self._definitions.items():
            with within(_described(each)):
                self._named_sort(key, 0)
        for (key, each), name in zip(variables.items(), _identifiers(variables), strict=True):
            with within(_described(each)):
                self.variables[key] = SortedVariable(name, self.sort(only_child(each)))

    def sort(self, element: Element, depth: int = 0, name: str = "an enumeration") -> Sort:
        """The sort that an element defines or refers to."""
        depth = deeper(depth)
        match tag(element):
            case "usersort":
                labels(element)
                return self._named_sort(attribute(element, "declaration"), depth)
            case "dot" | "bool" as kind:
                labels(element)
                return DOT if kind == "dot" else BOOL
            case "finiteintrange":
                labels(element)
                return integer_range(integer(element, "start"), integer(element, "end"))
            case "productsort":
                return product_of([self.sort(part, depth) for part in children(element)])
            case "cyclicenumeration" | "finiteenumeration" as kind:
                constants = children(element, ["feconstant"])
                for constant in constants:
                    labels(constant)
                return self._enumeration(name, constants, cyclic=kind == "cyclicenumeration")
        raise NetError(f"the sort <{tag(element)}> is not supported")

    def _named_sort(self, key: str, depth: int) -> Sort:
        if key not in self._sorts:
            definition = declared(self._definitions, key, "sort")
            if key in self._under_way:
                raise NetError(f"the sort {key!r} is defined by itself")
            self._under_way.add(key)
            name = definition.get("name") or key
            if tag(definition) == "partition":
                self.partitions[key] = self._partition(name, definition, depth)
                self._sorts[key] = self.partitions[key].sort
            else:
                self._sorts[key] = self.sort(only_child(definition), depth, name)
        return self._sorts[key]

    def _enumeration(self, name: str, constants: Sequence[Element], *, cyclic: bool = False) -> Sort:
        ids = [attribute(each, "id") for each in constants]
        names = unique_names(ids, [each.get("name", "").strip() for each in constants])
        sort = enumeration(name, ids, names, cyclic=cyclic)
        for key, colour in zip(ids, names, strict=True):
            _declare(self.constants, key, Constant(sort, colour))
        return sort

    def _partition(self, name: str, definition: Element, depth: int) -> Partition:
        groups = [each for each in children(definition) if tag(each) == "partitionelement"]
        sorts = [each for each in children(definition) if tag(each) != "partitionelement"]
        if len(sorts) != 1:
            raise NetError(f"<partition> must hold one sort, not {len(sorts)}")
        partition = Partition(self._enumeration(name, groups), self.sort(sorts[0], depth), {})
        for group, group_colour in zip(groups, partition.sort.members(), strict=True):
            for member in children(group, ["useroperator"]):
                labels(member)
                sort, colour = declared(self.constants, attribute(member, "declaration"), "constant")
                require_sort(sort, partition.divided, f"the constant {colour!r}")
                if partition.group_of.setdefault(colour, group_colour) != group_colour:
                    raise NetError(f"the constant {colour!r} is in two elements of the partition")
        if len(partition.group_of) != partition.divided.size:
            raise NetError(f"the partition leaves out colours of {partition.divided.name}")
        return partition


def declared(known: Mapping[str, Declared], key: str, kind: str) -> Declared:
    if key not in known:
        raise NetError(f"the {kind} {key!r} is not declared")
    return known[key]


def _declare(known: dict[str, Declared], key: str, value: Declared) -> None:
    if key in known:
        raise NetError(f"the id {key!r} is declared twice")
    known[key] = value


def _described(declaration: Element) -> str:
    return f"declaration {declaration.get('name') or declaration.get('id', '')!r}"


def _identifiers(variables: Mapping[str, Element]) -> list[str]:
    """Names that differ, and that can be a function's parameters."""
    taken: dict[str, None] = {}
    for name in unique_names(list(variables), [each.get("name", "").strip() for each in variables.values()]):
        if not name.isidentifier():
            name = re.sub(r"[^A-Za-z0-9_]|^(?=[0-9])", "_", name)
        while name in taken or keyword.iskeyword(name):
            name += "_"
        taken[name] = None
    return list(taken)

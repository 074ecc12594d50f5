"""Patterns, as tests that bind names."""

import json
import re
from collections.abc import Callable

from ctpn.cpn.scope import Constant, Indexing, Locals, Scope, Unsupported
from ctpn.cpn.syntax import Node, bare, parts, word
from ctpn.cpn.values import List, Record, Value, as_list, of_type
from ctpn.errors import NetError

Matcher = Callable[[Value, Locals], bool]


def literal(node: Node) -> Value:
    text = word(node)
    if node.data == "number":
        return (float if re.search("[.eE]", text) else int)(text.replace("~", "-"))
    try:
        return json.loads(text, strict=False)
    except ValueError:
        raise NetError(f"the string {text[:40]} has an escape that is not supported") from None


def fields_of(node: Node) -> dict[str, Node]:
    """`{size}` stands for `{size = size}`."""
    named = [each for each in parts(node) if each.data == "field"]
    found = {word(each): parts(each)[0] if parts(each) else Node("name", each.children) for each in named}
    if len(found) < len(named):
        raise NetError("a record has two fields of one name")
    return found


class Pattern:
    """In a function, each name is new. On an arc only the net's variables are, and what is no pattern fits all."""

    def __init__(self, node: Node, scope: Scope, on_arc: bool = False) -> None:
        self._scope, self._on_arc = scope, on_arc
        self.names: list[str] = []
        self.match = self._matcher(node)

    def _matcher(self, node: Node) -> Matcher:
        node = bare(node)
        match node.data, parts(node):
            case "wildcard", _:
                return _anything
            case "number" | "string", _:
                return _equal_to(literal(node))
            case "name", _:
                return self._name(word(node))
            case "tuple", members:
                return _product(list(map(self._matcher, members)))
            case "list", members:
                return _heads_and_tail([*map(self._matcher, members), _equal_to(List())])
            case "record", _:
                return _record({name: self._matcher(each) for name, each in fields_of(node).items()})
            case "joined", members if all(word(each) == "::" for each in members[1::2]):
                return _heads_and_tail(list(map(self._matcher, members[::2])))
            case "application", [name, index] if isinstance(indexing := self._declared(name), Indexing):
                return _indexed(indexing, self._matcher(index))
        if self._on_arc:
            return _anything
        raise NetError("a pattern is of a form that is not supported")

    def _declared(self, node: Node) -> Value:
        return self._scope.declared.get(word(node)) if node.data == "name" else None

    def _name(self, name: str) -> Matcher:
        declared = self._scope.declared.get(name)
        if isinstance(declared, Constant):
            return _heads_and_tail([_equal_to(List())]) if name == "nil" else _equal_to(declared.value)
        if isinstance(declared, Unsupported) and declared.is_constructor:
            raise NetError(f"it uses {name!r}: {declared.why}")
        if self._on_arc and name not in self._scope.variables:
            return _anything
        self.names.append(name)
        if self._on_arc:
            return lambda value, found: bool(found.setdefault(name, value) == value)

        def bind(value: Value, found: Locals) -> bool:
            found[name] = value
            return True

        return bind


def _anything(value: Value, found: Locals) -> bool:
    return True


def _equal_to(constant: Value) -> Matcher:
    return lambda value, found: bool(value == constant)


def _product(members: list[Matcher]) -> Matcher:
    def match(value: Value, found: Locals) -> bool:
        return all(test(own, found) for test, own in zip(members, of_type(value, tuple), strict=True))

    return match


def _record(fields: dict[str, Matcher]) -> Matcher:
    def match(value: Record, found: Locals) -> bool:
        return all(test(value[value.fields.index(name)], found) for name, test in fields.items())

    return match


def _heads_and_tail(members: list[Matcher]) -> Matcher:
    *heads, tail = members

    def match(value: Value, found: Locals) -> bool:
        items = as_list(value)
        has_heads = len(items) >= len(heads) and all(test(own, found) for test, own in zip(heads, items, strict=False))
        return has_heads and tail(List(items[len(heads) :]), found)

    return match


def _indexed(indexing: Indexing, test: Matcher) -> Matcher:
    return lambda value, found: (index := indexing.index_of(value)) is not None and test(index, found)

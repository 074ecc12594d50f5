"""Patterns, as tests that bind names."""

import json
import re
from collections.abc import Callable

from ctpn.cpn.scope import Constant, Indexing, Locals, Scope
from ctpn.cpn.syntax import Node, bare, parts, word
from ctpn.cpn.values import Record, Value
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
            case "tuple" | "list", members:
                return _sequence(list(map(self._matcher, members)))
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
        if isinstance(constant := self._scope.declared.get(name), Constant):
            return _equal_to(constant.value)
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


def _sequence(members: list[Matcher]) -> Matcher:
    def match(value: Value, found: Locals) -> bool:
        if not isinstance(value, tuple):
            raise NetError("a tuple or list is matched against a value that is none")
        return len(value) == len(members) and all(test(own, found) for test, own in zip(members, value, strict=True))

    return match


def _record(fields: dict[str, Matcher]) -> Matcher:
    def match(value: Record, found: Locals) -> bool:
        return all(test(value[value.fields.index(name)], found) for name, test in fields.items())

    return match


def _heads_and_tail(members: list[Matcher]) -> Matcher:
    heads, tail, count = _sequence(members[:-1]), members[-1], len(members) - 1
    return lambda value, found: heads(value[:count], found) and tail(value[count:], found)


def _indexed(indexing: Indexing, test: Matcher) -> Matcher:
    return lambda value, found: (index := indexing.index_of(value)) is not None and test(index, found)

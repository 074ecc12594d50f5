"""CPN ML as closures over the values of local names. A file's text is never run as Python."""

from collections.abc import Callable
from typing import NamedTuple

from ctpn.cpn.operators import OPERATORS, stamped
from ctpn.cpn.patterns import Pattern, fields_of, literal
from ctpn.cpn.scope import Closure, Constant, Locals, Scope
from ctpn.cpn.syntax import Node, parts, word
from ctpn.cpn.values import DEEPEST_CALLS, Function, List, Value, World, of_type, record, shown
from ctpn.errors import NetError


class Declared(NamedTuple):
    names: list[str]
    extend: Callable[[Locals], Locals]  # gives the values with those of its names


class _Clause(NamedTuple):
    pattern: Pattern
    body: Closure


def closure_of(node: Node, scope: Scope) -> Closure:
    if node.data not in _FORMS:
        raise NetError("a pattern stands where a value belongs")
    return _FORMS[node.data](node, scope)


def declaration_of(node: Node, scope: Scope) -> Declared:
    """Of `val` or `fun`."""
    if node.data == "value":
        pattern, value = Pattern(parts(node)[0], scope), closure_of(parts(node)[1], scope)

        def with_value(values: Locals) -> Locals:
            if not pattern.match(found := value(values), extended := dict(values)):
                raise NetError(f"the pattern of a val does not fit {shown(found)}")
            return extended

        return Declared(pattern.names, with_value)
    names = [word(parts(function)[0]) for function in parts(node)]
    makers = [_function(function, scope.within(names)) for function in parts(node)]

    def with_functions(values: Locals) -> Locals:
        extended = dict(values)
        extended |= {name: make(extended) for name, make in zip(names, makers, strict=True)}
        return extended

    return Declared(names, with_functions)


def _function(node: Node, scope: Scope) -> Closure:
    name, clauses, arities = word(parts(node)[0]), [], set()
    for clause in parts(node):
        *parameters, body = (each for each in parts(clause) if each.data != "result")
        arities.add(len(parameters))
        if word(clause) != name or len(arities) > 1:
            raise NetError(f"the clauses of {name!r} differ in their name or their number of arguments")
        clauses.append(_clause(Node("tuple", list(parameters)), body, scope))
    (arity,) = arities

    def curried(values: Locals, given: tuple[Value, ...]) -> Function:
        def take(argument: Value) -> Value:
            if len(arguments := (*given, argument)) < arity:
                return curried(values, arguments)
            return _call(scope.world, clauses, arguments, values, repr(name))

        return take

    return lambda values: curried(values, ())


def _clause(pattern: Node, body: Node, scope: Scope) -> _Clause:
    own = Pattern(pattern, scope)
    return _Clause(own, closure_of(body, scope.within(own.names)))


def _call(world: World, clauses: list[_Clause], argument: Value, values: Locals, name: str) -> Value:
    world.spend(1)
    if world.depth == DEEPEST_CALLS:
        raise NetError(f"{name} is called more than {DEEPEST_CALLS:,} deep")
    for pattern, body in clauses:
        if pattern.match(argument, extended := dict(values)):
            world.depth += 1
            result = body(extended)
            world.depth -= 1
            return result
    raise NetError(f"no pattern of {name} fits {shown(argument)}")


def _constant(value: Value) -> Closure:
    return lambda values: value


def _name(node: Node, scope: Scope) -> Closure:
    name = word(node)
    if name in scope.local or name in scope.variables:
        scope.used.update({name} - scope.local)
        return lambda values: values[name]
    meaning = scope.meaning(name)
    return _constant(meaning.value if isinstance(meaning, Constant) else meaning)


def _selector(node: Node, scope: Scope) -> Closure:
    label = word(node)[1:].strip()
    if label.isdecimal() and int(label):
        return _constant(lambda value: of_type(value, tuple)[int(label) - 1])
    return _constant(lambda value: value[value.fields.index(label)])


def _operator(node: Node, scope: Scope) -> Closure:
    function = OPERATORS[word(parts(node)[0])]
    return _constant(lambda pair: function(*pair))


def _all(node: Node, scope: Scope) -> list[Closure]:
    return [closure_of(each, scope) for each in parts(node)]


def _inner(node: Node, scope: Scope) -> Closure:
    return closure_of(parts(node)[0], scope)


def _sequence(node: Node, scope: Scope) -> Closure:
    members, kind = _all(node, scope), List if node.data == "list" else tuple
    return lambda values: kind([member(values) for member in members])


def _record(node: Node, scope: Scope) -> Closure:
    fields = {name: closure_of(each, scope) for name, each in fields_of(node).items()}
    if len(fields) < len(parts(node)):
        raise NetError("'...' stands where a value belongs")
    return lambda values: record({name: field(values) for name, field in fields.items()})


def _conditional(node: Node, scope: Scope) -> Closure:
    condition, then, otherwise = _all(node, scope)
    return lambda values: then(values) if of_type(condition(values), bool) else otherwise(values)


def _rules(node: Node, scope: Scope) -> list[_Clause]:
    return [_clause(parts(rule)[0], parts(rule)[1], scope) for rule in parts(node)]


def _case(node: Node, scope: Scope) -> Closure:
    subject, clauses = _inner(node, scope), _rules(parts(node)[1], scope)
    return lambda values: _call(scope.world, clauses, subject(values), values, "a case")


def _anonymous(node: Node, scope: Scope) -> Closure:
    clauses = _rules(parts(node)[0], scope)
    return lambda values: lambda argument: _call(scope.world, clauses, argument, values, "a fn")


def _let(node: Node, scope: Scope) -> Closure:
    steps = []
    for each in parts(parts(node)[0]):
        steps.append(declaration_of(each, scope))
        scope = scope.within(steps[-1].names)
    body = closure_of(parts(node)[1], scope)

    def evaluate(values: Locals) -> Value:
        for step in steps:
            values = step.extend(values)
        return body(values)

    return evaluate


def _connective(node: Node, scope: Scope) -> Closure:
    terms, combine = _all(node, scope), any if node.data == "either" else all
    return lambda values: combine(of_type(term(values), bool) for term in terms)


def _chain(node: Node, scope: Scope) -> Closure:
    """Operators of one precedence. Those of lists go from the right."""
    members = parts(node)[::-1] if node.data == "joined" else parts(node)
    first, *operands = (closure_of(each, scope) for each in members[::2])
    steps = list(zip((OPERATORS[word(each)] for each in members[1::2]), operands, strict=True))

    def evaluate(values: Locals) -> Value:
        result = first(values)
        for function, operand in steps:
            result = function(operand(values), result) if node.data == "joined" else function(result, operand(values))
        return scope.world.paid(result)

    return evaluate


def _stamped(node: Node, scope: Scope) -> Closure:
    tokens, stamp, time = parts(node)
    bag, delay, is_absolute = closure_of(tokens, scope), closure_of(time, scope), word(stamp) == "@"
    return lambda values: stamped(bag(values), delay(values), is_absolute)


def _application(node: Node, scope: Scope) -> Closure:
    function, *arguments = _all(node, scope)

    def evaluate(values: Locals) -> Value:
        result = function(values)
        for argument in arguments:
            if not callable(result):
                raise NetError(f"{shown(result)} is no function")
            result = result(argument(values))
        return scope.world.paid(result)

    return evaluate


_FORMS: dict[str, Callable[[Node, Scope], Closure]] = {
    **dict.fromkeys(("number", "string"), lambda node, scope: _constant(literal(node))),
    **dict.fromkeys(("inscription", "bracket", "typed"), _inner),
    **dict.fromkeys(("tuple", "list"), _sequence),
    **dict.fromkeys(("either", "both"), _connective),
    **dict.fromkeys(("chain", "joined"), _chain),
    "negation": lambda node, scope: _constant(lambda number: -of_type(number, int, float)),
    "name": _name,
    "selector": _selector,
    "operator": _operator,
    "record": _record,
    "conditional": _conditional,
    "case": _case,
    "anonymous": _anonymous,
    "let": _let,
    "stamped": _stamped,
    "application": _application,
}

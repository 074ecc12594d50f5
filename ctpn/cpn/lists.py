"""The functions of CPN ML on lists and multisets."""

from functools import cmp_to_key, reduce

from ctpn.cpn.operators import OPERATORS
from ctpn.cpn.values import Function, List, Multiset, Value, World, as_list, as_multiset, of_type, sized
from ctpn.errors import NetError

_UNQUALIFIED = ("hd", "tl", "length", "null", "rev", "map", "filter", "foldl", "foldr")


def filled(value: Value) -> List:
    """A list that must have a member."""
    if not (members := as_list(value)):
        raise NetError("a member of an empty list is asked for")
    return members


def list_functions(world: World) -> dict[str, Value]:
    """By name. Those that visit each member pay the world for it."""

    def each(members: Value) -> List:
        world.spend(len(found := as_list(members)))
        return found

    def fold(step: int) -> Function:
        def folded(function: Function, first: Value, members: Value) -> Value:
            return reduce(lambda so_far, member: function((member, so_far)), each(members)[::step], first)

        return lambda function: lambda first: lambda members: folded(function, first, members)

    def tabulate(arguments: Value) -> List:
        count, function = arguments
        world.spend(len(positions := sized(range(of_type(count, int)))))
        return List([function(position) for position in positions])

    def sort(is_less: Function) -> Function:
        order = cmp_to_key(lambda left, right: -1 if of_type(is_less((left, right)), bool) else 0)
        return lambda members: List(sorted(each(members), key=order))

    standard: dict[str, Value] = {
        "hd": lambda members: filled(members)[0],
        "tl": lambda members: List(filled(members)[1:]),
        "last": lambda members: filled(members)[-1],
        "length": lambda members: len(as_list(members)),
        "null": lambda members: not as_list(members),
        "rev": lambda members: List(each(members)[::-1]),
        "nth": lambda pair: as_list(pair[0])[_at(*pair)],
        "take": lambda pair: List(as_list(pair[0])[: _at(pair[0], pair[1], spare=1)]),
        "drop": lambda pair: List(as_list(pair[0])[_at(pair[0], pair[1], spare=1) :]),
        "concat": lambda lists: sized(List(member for own in each(lists) for member in each(own))),
        "map": lambda function: lambda members: List([function(member) for member in each(members)]),
        "filter": lambda test: lambda members: List([own for own in each(members) if of_type(test(own), bool)]),
        "exists": lambda test: lambda members: any(of_type(test(own), bool) for own in each(members)),
        "all": lambda test: lambda members: all(of_type(test(own), bool) for own in each(members)),
        "foldl": fold(1),
        "foldr": fold(-1),
        "tabulate": tabulate,
    }
    return {
        **{f"List.{name}": function for name, function in standard.items()},
        **{name: standard[name] for name in _UNQUALIFIED},
        "mem": lambda members: lambda wanted: wanted in each(members),
        "ins": lambda members: lambda new: sized(List((*each(members), new))),
        "ins_new": lambda members: lambda new: members if new in each(members) else sized(List((*each(members), new))),
        "rm": lambda unwanted: lambda members: _without_first(each(members), unwanted),
        "rmall": lambda unwanted: lambda members: List(own for own in each(members) if own != unwanted),
        "remdupl": lambda members: List(reversed(dict.fromkeys(each(members)[::-1]))),  # the last of each stays
        "contains": lambda members: lambda others: set(each(others)) <= set(each(members)),
        "union": lambda members: lambda others: OPERATORS["^^"](members, others),
        "listsub": lambda members: lambda others: OPERATORS["--"](each(members), each(others)),
        "sort": sort,
        "size": lambda bag: len(bag) if isinstance(bag, str) else as_multiset(bag).counts().total(),
        "cf": lambda pair: as_multiset(pair[1]).counts()[pair[0]],
        "ms_to_list": each,
        "list_to_ms": as_multiset,
        "ms_to_col": lambda bag: _only(each(bag)),
        "empty": Multiset(),
    }


def _at(members: Value, position: Value, spare: int = 0) -> int:
    if not 0 <= of_type(position, int) < len(as_list(members)) + spare:
        raise NetError(f"a list of {len(as_list(members))} has no position {position}")
    return int(position)


def _without_first(members: List, unwanted: Value) -> List:
    at = members.index(unwanted) if unwanted in members else len(members)
    return List(members[:at] + members[at + 1 :])


def _only(members: List) -> Value:
    if len(members) != 1:
        raise NetError(f"ms_to_col gets {len(members)} tokens, not one")
    return members[0]

"""The members of a work centre or pool: which are alike, and which of them does what."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ctpn.timetable import joined
from scenarios.downtime import Downtime
from scenarios.shop.parts import Resource
from scenarios.units import Name, Number

if TYPE_CHECKING:
    from scenarios.shop.review import Entry


class Group(NamedTuple):
    name: Name
    members: Sequence[Name]
    calendar: Name | None


def numbered(name: Name, count: int) -> list[Name]:
    return [name] if count == 1 else [f"{name} {number}" for number in range(1, count + 1)]


def resources_of(
    groups: Iterable[Group], apart: set[Name], downtime: Sequence[Downtime], ticks: Callable[[Number], int]
) -> list[Resource]:
    """A resource for each member that has downtime of its own or is `apart`, and one for the rest of each group."""
    stops = defaultdict(list)
    for each in downtime:
        stops[each.resource].append(each)

    def resource(name: Name, members: Sequence[Name], group: Group) -> Resource:
        own = [each for owner in {name, group.name} for each in stops.get(owner, ())]
        closed = joined((ticks(each.start), ticks(each.end)) for each in own if each.end is not None)
        is_out = any(each.end is None for each in own)
        return Resource(name, dict.fromkeys(members, 0), group.name, group.calendar, tuple(closed), is_out)

    found = []
    for group in groups:
        rest = [member for member in group.members if member not in apart and member not in stops]
        if len(rest) > 1 or not group.members:
            found.append(resource(group.name, rest, group))
        found += [resource(member, [member], group) for member in group.members if len(rest) < 2 or member not in rest]
    return found


class Roster:
    """Names the member that takes each task, given in the order of its start.

    The net counts tokens and does not tell them apart. At no time is more held than there is, so one is always free.
    """

    def __init__(self, resources: Sequence[Resource]) -> None:
        self._resources, self._free = resources, [dict(each.free) for each in resources]

    def take(
        self, resource: int, start: int, end: int, preferred: Sequence[Name] = (), besides: Sequence[Name] = ()
    ) -> Name:
        """The `preferred` member if it is free, and else the one that has been free the longest."""
        free = self._free[resource]
        if not free:
            return self._resources[resource].name
        others = [member for member in free if member not in besides]
        idle = [member for member in others if member in preferred and free[member] <= start]
        member = idle[0] if idle else min(others, key=free.__getitem__)
        free[member] = end
        return member

    def give_back(self, resource: int, member: Name, time: int) -> None:
        """Of a member that was taken until further notice."""
        if member in self._free[resource]:
            self._free[resource][member] = time

    def free_at(self, resource: int, count: int = 1) -> int:
        """When so many of its members are."""
        return sorted(self._free[resource].values())[count - 1] if self._free[resource] else 0


def overlaps(queue: Iterable["Entry"]) -> Iterator[tuple["Entry", "Entry"]]:
    """Among what one member does, in order."""
    latest = None
    for entry in queue:
        if latest and entry.start < latest.end:
            yield latest, entry
        latest = entry if latest is None or entry.end > latest.end else latest

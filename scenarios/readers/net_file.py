"""A net from another tool's file, and the table [net] of a scenario file, which makes a problem of it."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ctpn import Net, NetError
from ctpn.imported import ImportedNet
from ctpn.pnml_import import import_pnml
from ctpn.unfolding import reachable_bindings
from scenarios.errors import InputError, located, unknown
from scenarios.net.data import NetProblem
from scenarios.notices import notify
from scenarios.readers.fields import require_keys
from scenarios.readers.text import read_bytes, read_text
from scenarios.units import LARGEST, Exact, exact, scale_for

_KEYS_WITH_NODES = ("finish", "resources", "place_delays", "transition_delays")
_KEYS = ("file", *_KEYS_WITH_NODES)
_FEW_BINDINGS = 3_000
_CPN_ROOT = b"<workspaceElements"


def read_net_file(path: Path, encoding: str | None = None) -> ImportedNet:
    """The net in a file of PNML or of CPN Tools, with a notice of all that is not used."""
    content = read_bytes(path)
    # A code page that the file declares is the parser's to apply.
    declares = b"encoding=" in content[:100] and b"utf-" not in content[:100].lower()
    document = content if declares and content.startswith(b"<") else read_text(path, encoding).lstrip()
    is_cpn = path.suffix.casefold() == ".cpn" or _CPN_ROOT in content[:1000]
    try:
        imported = _import_cpn(document, path.stem) if is_cpn else import_pnml(document)
    except NetError as error:
        raise InputError(f"{path}: {error}") from None
    for notice in imported.notices:
        notify(f"{path}: {notice}.")
    return imported


def read_net_table(table: dict[str, Any], path: Path, encoding: str | None) -> NetProblem:
    """The problem that the scenario file at `path` describes in `table`."""
    require_keys(table, ("file",), _KEYS)
    with located("file"):
        if not isinstance(table["file"], str) or not table["file"].strip():
            raise InputError(f"it must be the name of a PNML or CPN Tools file, in quotes, not {table['file']!r}")
        net_file = path.parent / table["file"]
        imported = read_net_file(net_file, encoding)
    for key in ("place_delays", "transition_delays"):
        if imported.is_cpn and key in table:
            raise InputError(f"{key}: a file of CPN Tools has its own time; write the delays there, with @+")
    if imported.names and not _speaks_in_ids(table, imported.names):
        imported, table = imported.named(), _with_names(table, imported.names)
    if "finish" not in table and not imported.finish:
        raise InputError(
            f"the key 'finish' is missing, and {net_file.name} has no single final marking to stand for it"
        )
    net, finish = imported.net, table.get("finish", imported.finish or {})
    with located("place_delays"):
        stays = _numbers(table.get("place_delays", {}), "place", net.places, "the delay of")
        for place in (place for place in stays if place in imported.read_places):
            raise InputError(
                f"{place!r} has a read arc, which would start its delay again; delay the firing that fills it"
            )
    with located("transition_delays"):
        durations = _numbers(table.get("transition_delays", {}), "transition", net.transitions, "the delay of")
    with located("finish"):
        _numbers(finish, "place", net.places, "the number of tokens on")
    scale = scale_for([*stays.values(), *durations.values()])
    if imported.is_cpn:
        net = _with_finite_unfolding(net, net_file)
    elif stays or durations:
        _add_time(net, _in_ticks(stays, scale, path), _in_ticks(durations, scale, path))
    problem = NetProblem(
        net,
        finish=finish,
        resources=table.get("resources", ()),
        ticks_per_unit=scale,
        files=(str(path), str(net_file)),
    )
    if marked := [repr(place) for place, stay in stays.items() if stay and net.initial[place]]:
        places = ", ".join(marked)
        notify(f"{path}: the initial tokens on {places} are ready at 0; place_delays hold only for tokens that arrive.")
    return problem


def refuse_bare_net(path: Path, content: bytes) -> None:
    """Raise if the file that was given as a problem holds a net alone."""
    for kind, suffix, root in (("PNML", ".pnml", b"<pnml"), ("CPN Tools", ".cpn", _CPN_ROOT)):
        if path.suffix.casefold() == suffix or root in content[:1000]:
            raise InputError(
                f"a {kind} file does not say when its net has finished, so it needs a scenario file (.toml) "
                f'with [net], file = "{path.name}" and finish = {{ PLACE = TOKENS }}'
            )


def refuse_options(given: Collection[str]) -> None:
    """Of the tables and options for reading a problem, only the encoding means something for a net."""
    for name in given:
        if name != "encoding":
            raise InputError(f"--{name.replace('_', '-')} does not apply to a net; it is for shops and warehouses")


def _import_cpn(document: bytes | str, name: str) -> ImportedNet:
    from ctpn.cpn.pages import import_cpn  # Lark is slow to import

    return import_cpn(document, name)


def _with_finite_unfolding(net: Net, path: Path) -> Net:
    """Lists and counters unfold without end, even where few of their values can occur."""
    with suppress(NetError):
        reachable_bindings(net, net.marking(), _FEW_BINDINGS)
        return net
    from ctpn.statespace.gradual import reachable_part  # Numba is slow to import

    try:
        return reachable_part(net) or net
    except NetError as error:
        raise InputError(f"{path}: {error}") from None


def _speaks_in_ids(table: Mapping[str, object], names: Mapping[str, str]) -> bool:
    """Whether it gives some nodes by id, and none by name. Its results then do the same."""
    entries = [table.get(key) for key in _KEYS_WITH_NODES]
    nodes = {str(node) for entry in entries if isinstance(entry, dict | list) for node in entry}
    return bool(nodes) and nodes.isdisjoint(name for key, name in names.items() if name != key)


def _with_names(table: Mapping[str, object], names: Mapping[str, str]) -> dict[str, object]:
    """The table with a name for each id."""
    named = dict(table)
    for key in _KEYS_WITH_NODES:
        entry = table.get(key)
        if isinstance(entry, list):
            named[key] = [names.get(node, node) if isinstance(node, str) else node for node in entry]
        elif isinstance(entry, dict):
            for node in entry:
                if names.get(node, node) != node and names[node] in entry:
                    raise InputError(f"{key}: {node!r} and {names[node]!r} are the id and the name of one node")
            named[key] = {names.get(node, node): value for node, value in entry.items()}
    return named


def _numbers(table: object, kind: str, known: Collection[str], what: str) -> dict[str, Exact]:
    if not isinstance(table, dict):
        raise InputError(f"expected {kind}s with numbers, like {{ {next(iter(known), 'name')} = 2 }}, not {table!r}")
    for name in table:
        if name not in known:
            raise InputError(unknown(kind, name, known))
    return {name: exact(number, f"{what} {name!r}") for name, number in table.items()}


def _in_ticks(delays: Mapping[str, Exact], scale: int, path: Path) -> dict[str, int]:
    ticks = {name: round(delay * scale) for name, delay in delays.items()}
    for name, count in ticks.items():
        if count > LARGEST:
            raise InputError(f"the delay of {name!r} is over {LARGEST:,} ticks of 1/{scale:,}; give fewer decimals")
    if rounded := [repr(name) for name, delay in delays.items() if ticks[name] != delay * scale]:
        notify(f"{path}: the delays of {', '.join(rounded)} are rounded to {1 / scale:g}.")
    return ticks


def _add_time(net: Net, stays: Mapping[str, int], durations: Mapping[str, int]) -> None:
    """A place's delay goes on each arc into it."""
    for name, transition in net.transitions.items():
        puts = [replace(arc, delay=stays.get(arc.place.name, 0)) for arc in transition.puts]
        net.transitions[name] = replace(transition, puts=puts, delay=durations.get(name, 0))

"""Benchmark shops as JSON: `data` lists job, operation, machine and duration; or `operations` and `precedences`."""

from collections import defaultdict
from typing import Any

from scenarios.errors import InputError, located
from scenarios.notices import name_list, notify
from scenarios.readers.benchmark_graphs import linked_jobs
from scenarios.readers.fields import require_keys
from scenarios.readers.kinds import refuse_other_document
from scenarios.shop.data import Job, Operation
from scenarios.units import Name, named, whole

_KEYS = ("job", "operation", "machine", "duration")
_DESCRIPTIVE = {"name", "instance", "format", "family", "family_long", "year", "author", "source", "jobs", "machines"}


def parse_benchmark_json(document: Any, name: str) -> list[Job]:
    refuse_other_document(document)
    if isinstance(document, dict) and "data" not in document and isinstance(document.get("operations"), list):
        _tell_of_unused(document, "operations", {"precedences", "option", *_KEYS[1:]}, name)
        return _linked_operations(document)
    require_keys(document, ["data"])
    if not isinstance(document["data"], list):
        raise InputError('"data" must be a list of operations')
    _tell_of_unused(document, "data", set(_KEYS), name)
    jobs: dict[Name, dict[int, dict[Name, Any]]] = defaultdict(lambda: defaultdict(dict))
    for number, entry in enumerate(document["data"], 1):
        with located(f'entry {number} of "data"'):
            require_keys(entry, _KEYS)
            durations = jobs[named(entry["job"], "a job")][whole(entry["operation"], "the operation")]
            machine = named(entry["machine"], "a machine")
            if machine in durations:
                raise InputError(f"operation {entry['operation']} of job {entry['job']} is listed twice")
            durations |= Operation({machine: entry["duration"]}).machines
    if document.get("jobs", len(jobs)) != len(jobs):
        raise InputError(f'"jobs" is {document["jobs"]!r}, but "data" holds {len(jobs)}')
    return [Job(name, [Operation(steps[step], name=step) for step in sorted(steps)]) for name, steps in jobs.items()]


def _linked_operations(document: dict[str, Any]) -> list[Job]:
    """Operations that precedences link make a job."""
    machines: dict[int, dict[Name, Any]] = defaultdict(dict)
    for number, entry in enumerate(document["operations"], 1):
        with located(f'entry {number} of "operations"'):
            require_keys(entry, _KEYS[1:])
            durations = machines[whole(entry["operation"], "the operation")]
            if named(entry["machine"], "a machine") in durations:
                raise InputError(f"operation {entry['operation']} lists a machine twice")
            durations |= Operation({entry["machine"]: entry["duration"]}).machines
    if not isinstance(document.get("precedences", []), list):
        raise InputError('"precedences" must be a list')
    arcs = []
    for number, entry in enumerate(document.get("precedences", []), 1):
        with located(f'entry {number} of "precedences"'):
            require_keys(entry, ["before", "after"], ["before", "after", "job"])
            arcs.append((whole(entry["before"], "an operation"), whole(entry["after"], "an operation")))
            if not set(arcs[-1]) <= machines.keys():
                raise InputError('it names an operation that "operations" lacks')
    return linked_jobs(machines, arcs)


def _tell_of_unused(document: dict[str, Any], rows: str, used: set[str], name: str) -> None:
    keys = [*document, *(key for entry in document[rows] if isinstance(entry, dict) for key in entry)]
    if unused := list(dict.fromkeys(key for key in keys if key not in {rows, *used, *_DESCRIPTIVE})):
        bulky = [f"the key {key!r}" for key in unused if isinstance(document.get(key, []), list | dict)]
        notify(f"{name}: these keys are not used: {name_list(unused)}.", bulky)

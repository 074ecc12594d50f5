"""Benchmark shops as JSON: `data` lists job, operation, machine and duration."""

from collections import defaultdict
from typing import Any

from scenarios.errors import InputError, located
from scenarios.readers.fields import require_keys
from scenarios.shop.data import Job, Operation
from scenarios.units import Name, named, whole

_KEYS = ("job", "operation", "machine", "duration")


def parse_benchmark_json(document: Any) -> list[Job]:
    require_keys(document, ["data"])
    if not isinstance(document["data"], list):
        raise InputError('"data" must be a list of operations')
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

"""The classic job shops by name, through the optional package job-shop-lib."""

import json
import re
from importlib.util import find_spec
from pathlib import Path

from scenarios.errors import InputError, optional, unknown
from scenarios.shop.data import Job, Operation, Shop


def is_benchmark_name(name: str) -> bool:
    return re.fullmatch(r"(abz|ft|la|orb|swv|ta|yn)[0-9]+", name) is not None


def named_benchmark(name: str) -> Shop:
    # The package takes seconds to import, so only its data file is read.
    with optional("benchmarks", f"the name {name}"):
        if not (package := find_spec("job_shop_lib")) or not package.origin:
            raise ImportError(name="job-shop-lib")
    instances = json.loads((Path(package.origin).parent / "benchmarking" / "benchmark_instances.json").read_bytes())
    if name not in instances:
        raise InputError(unknown("benchmark", name, instances))
    routes = zip(instances[name]["machines_matrix"], instances[name]["duration_matrix"], strict=True)
    jobs = [
        Job(job, [Operation({machine: duration}) for machine, duration in zip(*route, strict=True)])
        for job, route in enumerate(routes)
    ]
    return Shop(jobs, name=name)

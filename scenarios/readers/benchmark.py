"""Benchmark shops, told apart by content: the OR-Library form, Taillard's matrices, and the flexible form."""

from dataclasses import replace

from scenarios.errors import InputError, located
from scenarios.notices import notify
from scenarios.readers.benchmark_graphs import graph_jobs, is_graph
from scenarios.readers.benchmark_texts import Line, chosen_instance, numbers_of, without_job_numbers
from scenarios.shop.data import Job, Operation, Shop
from scenarios.shop.features.setups import Setup
from scenarios.units import MAX_TASKS, Name, Number, whole

Route = list[dict[Name, Number]]


def parse_benchmark(text: str, name: str, instance: object = None) -> Shop:
    text, chosen = chosen_instance(text, instance)
    (first, header), rows, labels, ends_cleanly = numbers_of(text)
    if is_graph(header, rows):
        return Shop(graph_jobs(header, rows), name=name)
    with located(f"line {first}"):
        if len(header) < 2:
            raise InputError("expected the number of jobs and the number of machines")
        jobs = whole(header[0], "the number of jobs", 1, MAX_TASKS)
        machines = whole(header[1], "the number of machines", 1, MAX_TASKS)
    matrices: list[Line] = []
    if labels == {"processing times"} or (not labels and _is_flow_shop(rows, jobs, machines)):
        _require_rows(rows, machines, first, f"{machines} machines, with a row of times each")
        routes, rows = _flow_shop(rows, jobs, name), [rows[0]] * jobs
    elif labels or _is_two_matrices(rows, jobs, machines):
        _require_rows(rows, 2 * jobs, first, f"{jobs} jobs, with a row of times and a row of machines each")
        routes = _two_matrices(rows[:jobs], rows[jobs:], machines)
    else:
        if _has_setup_matrices(rows, jobs, machines):
            rows, matrices = rows[:jobs], rows[jobs:]
        _require_rows(rows, jobs, first, f"{jobs} jobs")
        if matrices or _is_flexible(rows, machines, says_so=len(header) == 3):
            routes = [_flexible_route(row) for row in rows]
        else:
            routes = _routes(without_job_numbers(rows, name), machines, ends_cleanly)
    _check_machines(routes, rows[-jobs:], machines)
    result = []
    for job, (route, row) in enumerate(zip(routes, rows, strict=False)):
        with located(f"line {row.number}"):
            result.append(Job(job, [Operation(durations) for durations in route]))
    shop = Shop(result, name=f"{name} {chosen}" if chosen else name)
    return _with_setups(shop, matrices) if matrices else shop


def _is_flow_shop(rows: list[Line], jobs: int, machines: int) -> bool:
    return len(rows) == machines not in (jobs, 2 * jobs) and all(len(row.values) == jobs for row in rows)


def _flow_shop(rows: list[Line], jobs: int, name: str) -> list[Route]:
    """A row for each machine, and a column for each job."""
    for row in rows:
        if len(row.values) != jobs:
            raise InputError(f"line {row.number}: expected {jobs} numbers, found {len(row.values)}")
    notify(f"{name}: it is read as a flow shop with a row for each machine. Jobs may overtake each other.")
    return [[{machine: row.values[job]} for machine, row in enumerate(rows)] for job in range(jobs)]


def _has_setup_matrices(rows: list[Line], jobs: int, machines: int) -> bool:
    """Below the jobs of the flexible form: for each machine, a matrix from operation to operation."""
    operations = sum(float(row.values[0]) for row in rows[:jobs])
    below = rows[jobs:]
    return len(below) == machines * operations > 0 and all(len(row.values) == operations for row in below)


def _with_setups(shop: Shop, matrices: list[Line]) -> Shop:
    """Each operation is a family of its own."""
    operations = [operation for job in shop.jobs for operation in job.operations]
    for number, operation in enumerate(operations):
        operation.family = number
    setups, first_machine = [], int(0 not in shop.machines)
    for turn, (line, durations) in enumerate(matrices):
        machine, before = divmod(turn, len(operations))
        machine += first_machine
        with located(f"line {line}"):
            for after, duration in enumerate(durations) if machine in operations[before].machines else ():
                if duration and after != before and machine in operations[after].machines:
                    setups.append(Setup(machine, before, after, duration))
    notify(f"{shop.name}: the matrices from line {matrices[0].number} on are read as setups, from row to column.")
    return replace(shop, setups=setups)


def _require_rows(rows: list[Line], wanted: int, header: int, promise: str) -> None:
    if len(rows) < wanted:
        last = rows[-1].number if rows else header
        raise InputError(f"line {last}: the file ends after {len(rows)} rows, but line {header} promises {promise}")
    if len(rows) > wanted:
        raise InputError(f"line {rows[wanted].number}: one row too many; line {header} promises {promise}")


def _is_two_matrices(rows: list[Line], jobs: int, machines: int) -> bool:
    return len(rows) == 2 * jobs and all(len(row.values) == machines for row in rows)


def _two_matrices(times: list[Line], visits: list[Line], machines: int) -> list[Route]:
    for row in times + visits:
        if len(row.values) != machines:
            raise InputError(f"line {row.number}: expected {machines} numbers, found {len(row.values)}")
    routes = []
    for durations, route in zip(times, visits, strict=True):
        with located(f"line {route.number}"):
            routes.append(_operations(route.values, durations.values))
    return routes


def _is_flexible(rows: list[Line], machines: int, says_so: bool) -> bool:
    """The form that more rows fit. A third number in the header, the mean number of machines, settles a draw."""

    def fits_flexible(row: Line) -> bool:
        try:
            return all(int(machine) <= machines for durations in _flexible_route(row) for machine in durations)
        except InputError:
            return False

    as_pairs = sum(len(values) % 2 == 0 and max(values[::2]) <= machines for _, values in rows)
    return sum(map(fits_flexible, rows)) + says_so > as_pairs


def _flexible_route(row: Line) -> Route:
    """The number of operations; then for each, its number of machines and that many (machine, duration) pairs."""
    values, route, at = row.values, [], 1
    with located(f"line {row.number}"):
        for step in range(whole(values[0], "the number of operations", 1, MAX_TASKS)):
            end = at + 1 + 2 * whole(values[at] if at < len(values) else 1, "the number of machines", 1, MAX_TASKS)
            if end > len(values):
                raise InputError(f"the line ends within operation {step + 1} of {values[0]}")
            pairs = _operations(values[at + 1 : end : 2], values[at + 2 : end : 2])
            route.append({machine: time for pair in pairs for machine, time in pair.items()})
            if len(route[-1]) < len(pairs):
                raise InputError(f"operation {step + 1} lists a machine twice")
            at = end
        if at < len(values):
            raise InputError(f"{len(values) - at} numbers are left after the {values[0]} operations")
    return route


def _routes(rows: list[Line], machines: int, ends_cleanly: bool) -> list[Route]:
    routes = []
    for number, values in rows:
        with located(f"line {number}"):
            if len(values) % 2:
                raise InputError(f"found {len(values)} numbers, but they must come in (machine, duration) pairs")
            while values[-2:] == [-1, -1]:
                values = values[:-2]
            routes.append(_operations(values[::2], values[1::2]))
    # Jobs may be uneven, so only the other rows can tell that the last one was cut off.
    whole_jobs = len(routes) > 2 and all(len(route) == machines for route in routes[:-1])
    terminated = [row.values[-2:] == [-1, -1] for row in rows]
    short = (whole_jobs and len(routes[-1]) < machines) or (len(rows) > 1 and all(terminated[:-1]))
    if short and not ends_cleanly and not terminated[-1]:
        raise InputError(f"line {rows[-1].number}: the file ends in the middle of the last job")
    return routes


def _operations(machines: list[Number], durations: list[Number]) -> Route:
    return [{whole(machine, "a machine"): time} for machine, time in zip(machines, durations, strict=True)]


def _check_machines(routes: list[Route], rows: list[Line], machines: int) -> None:
    """Machines count from 0 or from 1, and keep the numbers that the file gives them."""
    used = [[int(machine) for durations in route for machine in durations] for route in routes]
    last = machines - any(0 in each for each in used)
    for each, row in zip(used, rows, strict=True):
        if each and max(each) > last:
            raise InputError(f"line {row.number}: machine {max(each)} is past the {machines} in the header")

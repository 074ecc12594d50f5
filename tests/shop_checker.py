"""Check a shop's schedule against its plain data. Nothing here comes from `scenarios` or `ctpn`."""

import re
from collections import Counter, defaultdict
from datetime import datetime, time, timedelta
from functools import cache
from itertools import combinations, pairwise, permutations
from typing import Any, NamedTuple

from cell_checker import SLACK, Cell
from pytest import approx

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
SPELLINGS = {"setup": "setups", "setuptime": "setups", "lateorders": "late", "weightedtardiness": "tardiness"}


class Task(NamedTuple):
    job: Any
    copy: int
    operation: Any


def shop_cost(shop, rows):
    """The first rank of the objective. Raises `AssertionError` unless the rows, trips among them, are feasible."""
    return shop_ranks(shop, rows)[2]


def shop_ranks(shop, rows):
    """What is minimised, in order: the missed deadlines, by how much, and each rank of the objective."""
    terms, ranks = shop_terms(shop, rows), []
    terms["late"] *= shop.subdivision
    for rank in re.split(r",|>|\bthen\b", shop.objective.lower()):
        parts = [re.fullmatch(r"([\d.]*)\*?(.*)", re.sub("[ _-]", "", part)).groups() for part in rank.split("+")]
        ranks.append(sum(float(weight or 1) * terms[SPELLINGS.get(name, name)] for weight, name in parts))
    return [terms["missed"], terms["overrun"], *ranks]


def shop_terms(shop, rows):
    """Each term that an objective can have."""
    check = Check(shop, [row for row in rows if "vehicle" not in row])
    check.tasks()
    check.overlaps()
    terms = Counter(setups=check.total_setup() + sum(map(check.setup_time, check.rows)))
    Cell(check, [row for row in rows if "vehicle" in row]).verify()
    ends = defaultdict(float)
    for task in check.rows:
        ends[task.job, task.copy] = max(ends[task.job, task.copy], check.leaves(task))
    terms["makespan"] = max(ends.values(), default=0)
    unfinished = {(task.job, task.copy) for task in check.operations if task not in check.rows}
    for job in shop.jobs[shop.warm_up :]:
        for copy in range(job.quantity):
            if job.cancelled_after is None and (job.name, copy) not in unfinished:
                terms.update(job_terms(job, ends[job.name, copy]))
    return terms


def job_terms(job, end):
    terms = {"flowtime": float(end - job.release)}
    if job.due is not None:
        terms["late"] = int(end > job.due + SLACK)
        terms["tardiness"] = float(job.weight * max(0, end - job.due))
        terms["earliness"] = float(job.weight * max(0, job.due - end))
    if job.deadline is not None:
        terms["missed"], terms["overrun"] = int(end > job.deadline + SLACK), float(max(0, end - job.deadline))
    return terms


class Check:
    def __init__(self, shop, rows):
        self.shop, self.site, self.jobs = shop, Site(shop), {job.name: job for job in shop.jobs}
        self.rows, self.facts = by_task(rows), by_task(shop.progress)
        assert len(self.rows) == len(rows)
        self.operations = {
            Task(job.name, copy, name): operation
            for job in shop.jobs
            for copy in range(job.quantity)
            for name, operation in zip(names_in(job), job.operations, strict=True)
        }
        self.is_planned = cache(self._is_planned)
        self.setup_starts = {}  # by the task before: the task after, and the latest start of their setup

    def tasks(self):
        assert self.rows.keys() == set(filter(self.is_planned, self.operations))
        for task, row in self.rows.items():
            if fact := self.facts.get(task):
                assert [row[key] for key in ("machine", "start", "end")] == [
                    fact["machine"],
                    *(approx(float(fact[key]), abs=SLACK) for key in ("start", "end")),
                ]
                continue
            operation, before = self.operations[task], [each for each in self.before(task) if each in self.rows]
            ready = [self.shop.reported_at, self.jobs[task.job].release, operation.release, *map(self.leaves, before)]
            assert row["start"] >= max(ready) - SLACK
            key = self.site.key_for(operation, row["machine"])
            assert key is not None and self.site.are_able(crew_of(row), self.needs(operation, key))
            assert not any(map(self.site.is_out, held_by(row)))
            self._times(row, self.length(task, key), self.pauses(operation))

    def overlaps(self):
        for queue in self.queues(held_by).values():
            free = 0
            for task in queue:
                assert task in self.facts or self.rows[task]["start"] >= free - SLACK
                free = max(free, self.rows[task]["end"])

    def total_setup(self):
        """Their total. Where work pauses or there are calendars, they need working time."""
        total = 0
        for machine, queue in self.queues(lambda row: [row["machine"]]).items():
            free = 0
            for first, second in pairwise([None, *queue]):
                row, operation = self.rows[second], self.operations[second]
                before = first and self.family(first)
                if (setup := self.site.setup_between(machine, before, operation.family)) and second not in self.facts:
                    held = held_by(row) if self.shop.calendars or self.pauses(operation) else []
                    closed = self.site.closed(held, row["end"])
                    assert worked(closed, free, row["start"]) >= setup - SLACK
                    self.setup_starts[first] = second, latest_start(closed, float(setup), row["start"])
                free, total = max(free, row["end"]), total + float(setup)
        return total

    def queues(self, held):
        found = defaultdict(list)
        for task, row in sorted(self.rows.items(), key=lambda each: (each[1]["start"], each[1]["end"])):
            for name in held(row):
                if name not in self.site.unlimited:
                    found[name].append(task)
        return found

    def before(self, task):
        job, operation = self.jobs[task.job], self.operations[task]
        found = self.own_before(task)
        for reference in [*operation.waits_for, *([] if found else job.after)]:
            other = self.jobs[reference[0] if isinstance(reference, tuple) else reference]
            last = set(names_in(other)) - {name for each in names_in(other) for name in follows(other, each)}
            names = reference[1:] if isinstance(reference, tuple) else last
            found += [Task(other.name, copy, name) for copy in range(other.quantity) for name in names]
        return found

    def own_before(self, task):
        return [task._replace(operation=name) for name in follows(self.jobs[task.job], task.operation)]

    def chained_to(self, task):
        """The task that it follows, unless its job branches or joins there."""
        job, before = self.jobs[task.job], self.own_before(task)
        if len(before) == 1 and sum(before[0].operation in follows(job, name) for name in names_in(job)) == 1:
            return before[0]
        return None

    def done_first_by_crew(self, task):
        """The work of its operators that starts with it, and takes no time while it does."""
        own = self.rows[task]
        rows = self.rows.items() if crew_of(own) and own["start"] < own["end"] else ()
        instants = [(other, row) for other, row in rows if row["start"] == row["end"] == own["start"]]
        return [other for other, row in instants if set(crew_of(row)) & set(crew_of(own))]

    def leaves(self, task):
        return self.rows[task]["end"] + float(self.operations[task].wait)

    def family(self, task):
        """None stands for a machine's start."""
        family = self.operations[task].family
        return "no family" if family is None else family

    def setup_time(self, task):
        operation = self.operations[task]
        key = self.site.key_for(operation, self.rows[task]["machine"])
        return 0 if key is None else float(setup_time_on(operation, key))

    def length(self, task, key):
        operation = self.operations[task]
        return float(setup_time_on(operation, key) + (self.jobs[task.job].pieces or 1) * operation.machines[key])

    def needs(self, operation, key):
        by_machine = any(isinstance(own, dict) for own in operation.needs.values())
        needs = Counter(operation.needs.get(key, {}) if by_machine else operation.needs)
        return [*needs.elements(), *["operator"] * bool(self.shop.operators)]

    def pauses(self, operation):
        said = self.shop.may_pause if operation.may_pause is None else operation.may_pause
        return bool(self.shop.calendars) if said is None else said

    def _times(self, row, length, pauses):
        start, end = row["start"], row["end"]
        closed = self.site.closed(held_by(row), end)
        if pauses or self.shop.calendars:  # there is no working time before the start
            closed = merged([(-1, 0), *closed])
        assert worked(closed, start, end) == approx(length, abs=10 * SLACK)
        assert (pauses and length) or end - start == approx(length, abs=SLACK)
        for closes, opens in closed:
            assert not closes + SLACK < start < opens - SLACK
            assert not length or not (abs(start - closes) < SLACK or closes + SLACK < end < opens + SLACK)

    def _is_planned(self, task):
        job = self.jobs[task.job]
        if task in self.facts:
            return True
        if job.cancelled_after is not None:
            return not self.facts and names_in(job).index(task.operation) < job.cancelled_after[task.copy]
        awaited = [each for each in self.before(task) if self.jobs[each.job].cancelled_after is None]
        return not job.on_hold and all(map(self.is_planned, awaited)) and self._can_be_done(task)

    def _can_be_done(self, task):
        site, operation = self.site, self.operations[task]
        if not site.out:
            return True
        people = [name for name in site.skills if not site.is_out(name)]
        for machine in (each for name in operation.machines for each in site.members.get(name, [name])):
            key = site.key_for(operation, machine)
            needs, unbroken = self.needs(operation, key), 0 if self.pauses(operation) else self.length(task, key)
            for crew in () if site.is_out(machine) else combinations(people, len(needs)):
                if site.are_able(crew, needs) and site.longest_shift([machine, *crew]) >= max(SLACK, unbroken - SLACK):
                    return True
        return False


class Site:
    """The machines, operators and tools, each by its own name."""

    def __init__(self, shop):
        self.shop, self.group, self.members, self.skills, self.calendar = shop, {}, {}, {}, {}
        calendars = {each.name: each for each in shop.calendars}
        self.unlimited = {each.name for each in shop.centres if each.machines == "unlimited"}
        groups = [(each.name, each.machines, None, each.calendar) for each in shop.centres]
        groups += [(each.name, each.count, each.skills, each.calendar) for each in shop.pools]
        groups += [("operator", shop.operators, (), None)] * bool(shop.operators)
        own = {machine: calendar for each in shop.centres for machine, calendar in each.calendars.items()}
        for name, members, skills, calendar in groups:
            if isinstance(members, int | str):
                members = [name] if members in (1, "unlimited") else [f"{name} {n + 1}" for n in range(members)]
            self.members[name] = members
            for member in members:
                self.group[member], self.calendar[member] = name, calendars.get(own.get(member, calendar))
                if skills is not None:
                    self.skills[member] = {name, *skills}
        if shop.vehicles:
            self.members["vehicle"] = [f"vehicle {n + 1}" for n in range(shop.vehicles)]
            self.group |= dict.fromkeys(self.members["vehicle"], "vehicle")
        self.out = {each.resource for each in shop.downtime if each.end is None}
        self.setups = {(each.machine, each.from_family, each.to_family): each.duration for each in shop.setups}

    def owners(self, member):
        return member, self.group.get(member, member)

    def is_out(self, member):
        return not self.out.isdisjoint(self.owners(member))

    def key_for(self, operation, machine):
        """What the operation calls a machine. A row must name the machine itself, not its work centre."""
        is_one = machine in self.members.get(machine, [machine])
        return next((name for name in self.owners(machine) if is_one and name in operation.machines), None)

    def are_able(self, crew, needs):
        if not len(set(crew)) == len(crew) == len(needs):
            return False
        pairings = (zip(order, needs, strict=True) for order in permutations(crew))
        return any(all(need in self.skills.get(member, ()) for member, need in pairs) for pairs in pairings)

    def setup_between(self, machine, before, after):
        pairs = [(before, after)]
        pairs += [("*", after), (before, "*"), ("*", "*")] * (before != after and after is not None)
        keys = ((owner, *pair) for pair in pairs for owner in self.owners(machine))
        return next((self.setups[key] for key in keys if key in self.setups), 0)

    def closed(self, held, until):
        """When any of them is, up to some days past a time."""
        owners = {owner for member in held for owner in self.owners(member)}
        down = [each for each in self.shop.downtime if each.resource in owners and each.end is not None]
        periods = [(float(each.start), float(each.end)) for each in down]
        for calendar in filter(None, map(self.calendar.get, held)):
            periods += self._off_shift(calendar, until)
            for day in map(datetime.fromisoformat, calendar.holidays):
                periods.append((self._time(day), self._time(day + timedelta(1))))
        return merged(periods)

    def longest_shift(self, held):
        """That they work together in an ordinary week."""
        if not (calendars := [each for each in map(self.calendar.get, held) if each and each.shifts]):
            return float("inf")
        weeks = 3 * SECONDS["weeks"] / self._unit
        closed = merged(period for each in calendars for period in self._off_shift(each, weeks))
        gaps = [second[0] - first[1] for first, second in pairwise(closed) if 0 < first[1] < weeks]
        return max(gaps, default=0 if any(end > 0 for _, end in closed) else float("inf"))

    @property
    def _unit(self):
        return SECONDS[self.shop.time_unit] / self.shop.subdivision

    def _time(self, moment):
        return (moment - datetime.fromisoformat(self.shop.start).replace(tzinfo=None)).total_seconds() / self._unit

    def _off_shift(self, calendar, until):
        first, shifts = datetime.combine(datetime.fromisoformat(self.shop.start).date(), time()), []
        for turn in range(-9, int(until * self._unit / SECONDS["days"]) + 10):
            midnight = first + timedelta(turn)
            for days, start, end in calendar.shifts:
                if midnight.weekday() in weekdays(days):
                    opens, closes = midnight + clock(start), midnight + clock(end)
                    shifts.append((self._time(opens), self._time(closes + timedelta(closes <= opens))))
        return [(first[1], second[0]) for first, second in pairwise(merged(shifts))]


def by_task(rows):
    return {Task(row["job"], row["copy"], row["operation"]): row for row in rows}


def names_in(job):
    return [step if each.name is None else each.name for step, each in enumerate(job.operations)]


def follows(job, name):
    names = names_in(job)
    step = names.index(name)
    return names[:step][-1:] if job.operations[step].after is None else job.operations[step].after


def setup_time_on(operation, key):
    return operation.setup_time.get(key, 0) if isinstance(operation.setup_time, dict) else operation.setup_time


def crew_of(row):
    return row["operators"].split(" + ") if row.get("operators") else []


def held_by(row):
    return [row["machine"], *crew_of(row)]


@cache
def weekdays(text):
    """Of "Mon-Fri", "Sat, Sun" or "daily"."""
    found = set()
    for part in text.lower().replace("daily", "mon-sun").split(","):
        first, last = (DAYS.index(each.strip()[:3]) for each in (part.split("-") * 2)[:2])
        found |= {day for day in range(7) if (day - first) % 7 <= (last - first) % 7}
    return found


def clock(text):
    return timedelta(**dict(zip(("hours", "minutes", "seconds"), map(int, text.split(":")), strict=False)))


def merged(periods):
    found = []
    for start, end in sorted(periods):
        if found and start <= found[-1][1] + 1e-9:
            found[-1] = (found[-1][0], max(end, found[-1][1]))
        elif start < end:
            found.append((start, end))
    return found


def latest_start(closed, work, end):
    start = end - work
    for closes, opens in reversed(closed):
        if closes < end and start < opens - SLACK:
            start -= min(opens, end) - closes
    return start


def worked(closed, start, end):
    return end - start - sum(max(0, min(end, opens) - max(start, closes)) for closes, opens in closed)

"""`train`: each view's network in turn. The policy file is its own checkpoint."""

import logging
import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import loky
import numpy as np

from agents.policy.adam import Adam
from agents.policy.choosing import Batch, Brain
from agents.policy.file import NO_POLICY, RULES, UNTRAINED, Policy
from agents.policy.machine_inputs import for_whole_shop
from agents.policy.network import WEIGHTS
from broker.budget import Budget
from petrishop import pictures
from petrishop.settings import Settings
from petrishop.storage import files
from petrishop.training import evolution, gradient
from petrishop.training.exercises import Exercises
from scenarios.errors import InputError, unknown
from scenarios.readers.problems import Source, as_problem, read
from scenarios.registry import Problem, scenario_for
from scenarios.shop.data import Shop

log = logging.getLogger("petrishop")
SECONDS = 60
# The order of the views, and their shares of the budget. The joint agent's goes on from the board's.
_SHARES = {"board": 0.6, "shop": 0.15, "own": 0.25}
_CHECKS, _CHECKED_PROBLEMS = 20, 8
_SOME_DISTURBED = 0.12  # of the generated shops for the makespan
_FLOWING = ("flowtime", "tardiness")  # the generated problems for these are mostly shops that never stop
_CURVE = ("view", "steps", "episodes", "seconds", "cost")


@dataclass
class Record:
    """How a policy was made, as its file says."""

    trainer: str
    problems: list[str]  # none if they were generated
    disturbed: bool
    seed: int
    start: str
    cells: bool = False
    steps: int = 0
    seconds: float = 0.0
    finished: list[str] = field(default_factory=list)  # views
    curve: list[dict[str, Any]] = field(default_factory=list)


def train(
    problems: Source | Sequence[Source] = (),
    *,
    out: str | os.PathLike[str],
    objective: str | None = None,
    time_limit: float | None = None,
    cycles: int | None = None,
    seed: int = 0,
    disturbed: bool = False,
    cells: bool = False,
    policy: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    resume: bool = False,
    on_step: Callable[[float, str], object] | None = None,
) -> Path:
    """Train a policy for the methods `policy` and `decentral`.

    Ctrl-C ends the training, and keeps what it has learned. See docs/policies.md.

    Args:
        problems: The shops or warehouses to train on, each anything that `read` takes. By default, generated ones.
        out: The policy file to write. Its learning curve is written beside it.
        objective: "makespan", "flowtime", "tardiness" or "travel". By default that of the problems, or "makespan".
        time_limit: Stop after so many seconds, not counting compilation. By default 60, unless `cycles` is given.
        cycles: Stop after so many updates of the weights.
        seed: Fixes all chance: with `cycles` alone, the same seed gives the same policy.
        disturbed: Whether shops run live, while things go wrong.
        cells: Whether the generated shops have limited buffers or vehicles.
        policy: The file to start from, or "untrained". By default the shipped one for your problems, and "untrained"
            for generated ones.
        workers: How many threads to use. By default one for each core.
        resume: Whether to go on from `out`.
        on_step: Called after each update with the share that is done, from 0 to 1, and a note on the cost so far.

    Returns:
        The path of the policy file.

    Raises:
        InputError: A problem or a setting is wrong, or `out` is some other kind of file.
    """
    settings = Settings(seed=seed, cycles=cycles, time_limit=time_limit, workers=workers, policy=policy)  # type: ignore[arg-type]
    own = _problems(problems if isinstance(problems, list | tuple) else [problems], objective)
    objective = scenario_for(own[0]).aim if own else objective or "makespan"
    if objective not in RULES:
        raise InputError(unknown("objective", objective, RULES))
    if objective == "travel" and (disturbed or cells):
        raise InputError(f"only shops can {'be disturbed' if disturbed else 'have buffers and vehicles'}")
    if cells and own:
        raise InputError("--cells is for generated shops; give your own problems --buffers or --vehicles")
    never_stops = (
        any(isinstance(each, Shop) and each.online for each in own) if own else objective in _FLOWING and not cells
    )
    trainer = evolution if never_stops else gradient
    start = settings.policy or ("shipped" if own else UNTRAINED)
    record = Record(trainer.NAME, [each.name for each in own], disturbed, settings.seed, Path(start).name, cells)
    are_cells = bool(own) and all(scenario_for(each).is_cell for each in own)
    first = _first_policy(settings.policy if own else start, objective, trainer.UNITS, settings.seed, are_cells)
    path = Path(out)
    first, record = _resumed(path, first, record) if resume else (first, record)
    _make_way(path, resume)
    share = 1.0 if disturbed else _SOME_DISTURBED * (objective == "makespan" and not own)
    budget = Budget(settings.cycles, settings.time_limit or (None if settings.cycles else SECONDS))
    course = _Course(Exercises(own, objective, share, settings.seed, cells), trainer, first, record, budget, path)
    with ThreadPoolExecutor(settings.workers or loky.cpu_count()) as pool:
        try:
            course.run(pool.map, on_step or (lambda done, note: None))
        except KeyboardInterrupt:
            log.warning("Interrupted. The same command with --resume goes on from %s.", path)
    course.save(with_picture=True)
    return path


def _problems(sources: Sequence[Any], objective: str | None) -> list[Problem]:
    problems = [as_problem(each) for each in sources]
    problems = [read(each, objective=objective) if objective not in (None, "travel") else each for each in problems]
    scenarios = [scenario_for(each) for each in problems]
    for scenario in scenarios:
        if scenario.kind == "net":
            raise InputError(f"{scenario.problem.name}: policies are for shops and warehouses, not for nets")
        if scenario.aim != (objective or scenarios[0].aim):
            wanted = objective or scenarios[0].aim
            raise InputError(f"{scenario.problem.name}: its objective is {scenario.aim}, but the policy's is {wanted}")
    return problems


def _first_policy(name: str | None, objective: str, units: int, seed: int, for_cells: bool) -> Policy:
    first = (
        Policy.untrained(objective, seed, units)
        if name in (UNTRAINED, NO_POLICY)
        else Policy.named(name, objective, for_cells)
    )
    if (first.objective == "travel") != (objective == "travel"):
        raise InputError(f"{name}: this policy is for {first.objective}, so it is no start for {objective}")
    return Policy(objective, {view: weights.copy() for view, weights in first.networks.items()})


def _resumed(path: Path, first: Policy, record: Record) -> tuple[Policy, Record]:
    if not path.exists():
        log.warning("%s does not exist, so the training starts from the beginning", path)
        return first, record
    saved = Policy.read(path)
    try:
        earlier = Record(**saved.training)
    except TypeError:
        raise InputError(f"{path}: the file does not say how it was trained; start from it with --policy") from None
    is_alike = all(getattr(earlier, name) == getattr(record, name) for name in ("problems", "disturbed", "cells"))
    if saved.objective != first.objective or not is_alike:
        raise InputError(
            f"{path}: it was trained on other problems, or for another objective; start from it with --policy"
        )
    return saved, earlier


def _make_way(path: Path, resume: bool) -> None:
    """An earlier policy is kept beside the new one, and any other file is left alone."""
    files.prepare(path.parent)
    if path.exists() and not resume:
        try:
            Policy.read(path)
        except InputError:
            raise InputError(f"{path}: it exists, and is no policy; choose another --out") from None
        kept = path.rename(files.unused(path.with_name(f"{path.name}.earlier")))
        log.warning("The policy that was in %s is now in %s.", path, kept)


class _Course:
    def __init__(
        self, exercises: Exercises, trainer: Any, first: Policy, record: Record, budget: Budget, out: Path
    ) -> None:
        self._exercises, self._trainer, self._policy = exercises, trainer, first
        self._record, self._budget, self._out = record, budget, out
        budget.cycles, budget.watch.counted = record.steps, record.seconds
        self._rule = Policy.untrained(first.objective).networks["own"]
        self._rule_costs: dict[tuple[int, str], int] = {}

    def run(self, each: gradient.Map, on_step: Callable[[float, str], object]) -> None:
        shares = {view: share for view, share in _SHARES.items() if view in self._policy.networks}
        begins = 0.0
        with self._budget.watch.running():
            for view, share in shares.items():
                ends = begins + share / sum(shares.values())
                if view not in self._record.finished:
                    self._train(view, begins, min(1.0, ends + 1e-9), each, on_step)
                begins = ends

    def save(self, with_picture: bool = False) -> None:
        record, out = self._record, self._out
        record.steps, record.seconds = self._budget.cycles, round(self._budget.watch.seconds, 1)
        files.write(out, Policy(self._policy.objective, self._policy.networks, asdict(record)).to_json())
        files.write_csv(out.with_name(f"{out.name}.curve.csv"), _CURVE, (point.values() for point in record.curve))
        if with_picture:
            picture = pictures.training_curve(record.curve, self._policy.objective)
            files.write(out.with_name(f"{out.name}.curve.png"), pictures.png(picture))

    def _train(self, view: str, begins: float, ends: float, each: gradient.Map, on_step: Callable[..., object]) -> None:
        budget, weights, adam = self._budget, self._policy.networks[view], Adam(WEIGHTS)
        next_check, note = 0.0, ""
        while budget.progress < ends:
            done = (budget.stage - begins) / (ends - begins)
            if done >= next_check:
                next_check, note = done + 1 / _CHECKS, self._check(view, each)
            rng = np.random.default_rng([self._record.seed, budget.cycles, 1])
            direction = self._trainer.direction(self._exercises, view, weights, rng, each)
            adam.ascend(weights, direction, self._trainer.RATE * min(1.0, 1 - done))
            budget.cycles += 1
            on_step(budget.progress, note)
        if view == "board":
            self._policy.networks["shop"][:] = for_whole_shop(weights)
        self._record.finished.append(view)
        self._check(view, each)

    def _check(self, view: str, each: gradient.Map) -> str:
        """Adds a point to the curve: the greedy cost, as a share of the untrained rule's. Then saves all."""

        def cost(number: int) -> float:
            rollouts, greedy = self._exercises.rollouts(number, view, 1), Batch.acting(0, 0, 1)
            if (number, view) not in self._rule_costs:
                self._rule_costs[number, view] = rollouts.play(Brain.of(self._rule), greedy, [0]).costs.sum()
            own = rollouts.play(Brain.of(self._policy.networks[view]), greedy, [0]).costs.sum()
            return math.log((1 + own) / (1 + self._rule_costs[number, view]))

        share = math.exp(np.mean(list(each(cost, self._exercises.for_checks(_CHECKED_PROBLEMS)))))
        steps, seconds = self._budget.cycles, round(self._budget.watch.seconds, 1)
        point = view, steps, steps * self._trainer.EPISODES, seconds, round(share, 4)
        self._record.curve.append(dict(zip(_CURVE, point, strict=True)))
        self.save()
        return f"{view}: {share:.1%} of the rule's cost"

"""The trials of a study, and how one is run."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import islice, permutations, product
from pathlib import Path
from typing import Any, NamedTuple

from petrishop.api import solve
from petrishop.methods import METHODS, methods_for
from petrishop.settings import Settings
from petrishop.storage import checkpoint
from petrishop.transports import own_learner
from scenarios.builtin import replication
from scenarios.errors import InputError, located, unknown
from scenarios.readers.fields import build, require_keys
from scenarios.readers.text import parse_toml, read_text
from scenarios.registry import from_data, to_data
from scenarios.scenario import Scenario
from scenarios.shop.data import Shop
from scenarios.shop.disturbed import Disturbance, DisturbedShop

FORMAT = 1
EVERY_CORE = 10**6
_LEARNERS = ("paper", "central", "decentral", "joint", "policy")
_AGENTS = ("decentral", "joint", "policy")
_READ_BY = {
    **dict.fromkeys(("alpha", "gamma", "epsilon"), ("paper", "central")),
    **dict.fromkeys(("learner", "batch"), ("decentral", "joint")),
    "searchers": ("central",),
    "policy": ("central", *_AGENTS),
    **dict.fromkeys(("sees", "stale"), (*_AGENTS, "2pt+winq+npt")),
    "transport": _LEARNERS,
    "workers": (*_LEARNERS, "cpsat"),
}
_CURVE_POINTS, _MOST_ORDERS = 200, 720
Outcome = dict[str, Any]  # of a trial: its result as plain data, or its `error`


class Trial(NamedTuple):
    """Plain data, so that it can go to another host."""

    problem: str
    condition: str  # calm or disturbed
    variant: str  # the method, with what is swept
    settings: dict[str, Any]
    source: dict[str, Any]
    disturbance: dict[str, float] | None
    identity: list[Any]  # all else that its outcome depends on
    replans: bool

    def names(self) -> Iterator[str]:
        """The name of its saved outcome, and then those that it got if the settings were given in another order."""
        given = [name for name in self.settings if name not in ("method", "seed")]
        for order in islice(permutations(given), _MOST_ORDERS):
            settings = {name: self.settings[name] for name in order} | self.settings
            text = json.dumps([*self.identity, settings, self.disturbance])
            yield hashlib.sha256(text.encode()).hexdigest()[:20]

    @property
    def cores(self) -> int:
        """What it needs to itself. Without a time limit, sharing changes nothing but the seconds."""
        settings = self.settings
        if not settings.get("time_limit"):
            return 1
        if settings["method"] == "cpsat" or settings.get("transport") == "processes":
            return EVERY_CORE
        return int(settings.get("searchers", Settings.searchers)) if settings["method"] == "central" else 1


class _Variant(NamedTuple):
    condition: str
    name: str
    settings: dict[str, Any]
    replans: bool = False


def read_sweep(path: Path) -> tuple[dict[str, list[Any]], dict[str, float]]:
    """The tables [sweep] and [disturbance] of a TOML file."""
    text = read_text(path)
    with located(path):
        document = parse_toml(text, FORMAT)
        require_keys(document, allowed=("format", "sweep", "disturbance"))
        with located("[disturbance]"):
            disturbance = build(Disturbance, document.get("disturbance", {}))
        with located("[sweep]"):
            return checked_sweep(document.get("sweep", {})), asdict(disturbance)


def checked_sweep(sweep: Any) -> dict[str, list[Any]]:
    require_keys(sweep, allowed=_READ_BY)
    for name, values in sweep.items():
        if not isinstance(values, list | tuple) or not values or len(set(map(str, values))) < len(values):
            raise InputError(f"{name} must be a list of different values")
        for value in values:
            Settings(**{name: value})
    return {name: list(values) for name, values in sweep.items()}


def plan_trials(
    scenarios: dict[str, Scenario],
    methods: Sequence[str] | None,
    seeds: range,
    settings: dict[str, Any],
    sweep: dict[str, list[Any]],
    disturbance: dict[str, float] | None,
) -> list[Trial]:
    for method in methods or ():
        if method not in METHODS:
            raise InputError(unknown("method", method, METHODS))
        if not any(method in methods_for(scenario) for scenario in scenarios.values()):
            raise InputError(f"method {method!r} suits none of the problems")
    if disturbance and not any(scenario.can_be_disturbed for scenario in scenarios.values()):
        raise InputError("only shops can be disturbed, and none of the problems is one")
    trials = []
    for name, scenario in scenarios.items():
        scenario.require_feasible()  # once, rather than as a failure of each run
        if disturbance and scenario.can_be_disturbed:
            DisturbedShop.require_possible(scenario.problem)
        source, fingerprint = to_data(scenario), checkpoint.fingerprint(scenario)
        for condition, variant, chosen, replans in _variants(
            scenario, methods, settings, sweep, disturbance is not None
        ):
            own_learner(Settings.of(scenario.problem, chosen).learner)
            for seed in seeds:
                own, trouble = chosen | {"seed": seed}, disturbance if condition == "disturbed" else None
                identity = [fingerprint, dict(scenario.problem.settings), name, variant]
                trials.append(Trial(name, condition, variant, own, source, trouble, identity, replans))
    return trials


def _variants(
    scenario: Scenario,
    methods: Sequence[str] | None,
    settings: dict[str, Any],
    sweep: dict[str, list[Any]],
    disturbed: bool,
) -> Iterator[_Variant]:
    for method in dict.fromkeys(methods or (*_LEARNERS, *scenario.rules)):
        if method not in methods_for(scenario):
            continue
        own = {name: value for name, value in settings.items() if method in _READ_BY.get(name, METHODS)}
        swept = {name: values for name, values in sweep.items() if method in _READ_BY[name]}
        for values in product(*swept.values()):
            changed = dict(zip(swept, values, strict=True))
            suffix = f" ({', '.join(f'{name}={value}' for name, value in changed.items())})" if changed else ""
            chosen = own | changed | {"method": method}
            yield _Variant("calm", method + suffix, chosen)
            is_live = not METHODS[method].plans_ahead
            if disturbed and scenario.can_be_disturbed:
                if is_live and chosen.get("learner", "soft-q") != "soft-q":
                    raise InputError("only the learner soft-q runs live, since only it generalises to unseen states")
                yield _Variant("disturbed", method + ("" if is_live else ", kept in order") + suffix, chosen)
                if method == "central":
                    yield _Variant("disturbed", f"{method}, replanned{suffix}", chosen, replans=True)


def run_trial(trial: Trial) -> Outcome:
    from petrishop.live import run_live  # Mesa is slow to import, so bad input is refused first

    problem = from_data(trial.source).problem
    if isinstance(problem, Shop):
        problem = replication(problem, trial.settings["seed"])
    if trial.disturbance:
        return run_live(problem, trial.settings, trial.replans, Disturbance(**trial.disturbance))
    result = solve(problem, **trial.settings)
    stride = -(-len(result.curve["best"]) // _CURVE_POINTS)
    curve = {name: values[::-stride][::-1] for name, values in result.curve.items()}
    traffic = {key: sum(agent[key] for agent in result.agents.values()) for key in ("messages", "bytes")}
    return result.to_dict() | traffic | {"curve": curve}

"""Soft Q-learning in dueling form: Q(s, a) = V(s) + θ[a] + w · φ(s, a), acted on by softmax.

This is `soft-q` where there is no policy to start from, as in a user's net.

With whole-episode returns the update equals an entropy-regularised policy gradient with V as its baseline.
It is linear in the return, so each decision is summed into its episode's gradient and then forgotten.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from agents.resource.attempts import Attempts
from agents.resource.learner import Lesson, Perception, Workplace, optimistic_returns
from broker.protocol import CANDIDATE, DECISION, SHOP_WIDE_CANDIDATE, SHOP_WIDE_DECISION
from ctpn.jit import Array, inlined, kernel, record, sample

# φ: what an agent sees of a candidate. The last two are for the joint agent only.
IDLE, LENGTH, DETOUR, WORK_LEFT, URGENCY, SLACK, POSITION, IDLE_QUEUE, LENGTH_INBOUND, IDLE_LOAD = range(10)
REGRET, NEXT_QUEUE, NEXT_LOAD, FEATURES = range(10, 14)
# What it sees of the state. Again the last two are for the joint agent only.
CONSTANT, CLOCK, QUEUE, INBOUND, LOAD, ALL_QUEUES, BOTTLENECK, STATE_FEATURES = range(8)
# What never changes about an option. Times are in mean tasks.
_FACTS = record(length="f8", work_left="f8", urgency="f8", latest_start="f8", position="f8", regret="f8")

# Where w starts: a good dispatching rule for each objective.
_PRIORS = {
    "makespan": {IDLE: -2.0, WORK_LEFT: 0.5},
    "tardiness": {IDLE: -2.0, URGENCY: 1.0, SLACK: -0.5},
    "flowtime": {IDLE: -2.0, LENGTH: -1.0, WORK_LEFT: -0.5},
    "travel": {REGRET: -3.0, DETOUR: -6.0, POSITION: -0.05},
}
_RATE, _WEIGHT_RATE, _VALUE_RATE = 16.0, 0.1, 0.5  # a batch's step in θ, w and V
_TEMPERATURE, _FORGETTING = 0.02, 0.03  # τ, and θ's decay in a batch; both fall to 0 over the run


class Model(NamedTuple):
    facts: Array  # by option
    resource: Array
    part: Array
    theta: Array
    weights: Array  # w, by resource
    value: Array  # V's weights, by resource
    unit: float  # the mean length of a task, in ticks
    load: float  # all of a resource's work


class Sums(NamedTuple):
    """Over the decisions of a batch, where g is the gradient of log π."""

    theta_by_episode: Array  # Σ g
    theta_offset: Array  # Σ (V + τ log π) g
    weights_by_episode: Array  # by episode, resource and part
    weights_offset: Array
    states_by_episode: Array  # what fits V by least squares
    gram: Array


@inlined
def _describe(model: Model, state: Array, candidate: np.void, phi: Array) -> None:
    facts, per_unit = model.facts[candidate["option"]], 1 / model.unit
    idle, length = candidate["wait"] * per_unit, candidate["duration"] * per_unit
    now = state[CLOCK] * model.load * per_unit
    phi[IDLE], phi[LENGTH], phi[DETOUR] = idle, length, length - facts["length"]
    phi[WORK_LEFT], phi[URGENCY] = facts["work_left"], facts["urgency"]
    phi[POSITION], phi[REGRET] = facts["position"], facts["regret"]
    phi[SLACK] = min(20.0, max(0.0, facts["latest_start"] - now))
    phi[IDLE_QUEUE], phi[IDLE_LOAD] = idle * state[QUEUE], idle * state[LOAD]
    phi[LENGTH_INBOUND] = length * state[INBOUND]


@inlined
def _describe_onward(model: Model, state: Array, onward: np.void, phi: Array) -> None:
    phi[NEXT_QUEUE] = math.sqrt(onward["next_queue"] * (1 / model.unit))
    phi[NEXT_LOAD] = onward["next_work_left"] / (1 + state[BOTTLENECK] * model.load)


@inlined
def _perceive(model: Model, decision: np.void, state: Array) -> None:
    state[CONSTANT], state[CLOCK] = 1.0, decision["clock"] / model.load
    state[QUEUE] = decision["queue"] / (decision["queue"] + model.unit)
    state[INBOUND] = decision["inbound"] / (decision["inbound"] + model.unit)
    state[LOAD] = decision["work_left"] / model.load


@inlined
def _softmax(model: Model, candidates: Array, phi: Array, policy: Array) -> int:
    """Gives the likeliest candidate."""
    weights, likeliest, total = model.weights[model.resource[candidates[0]["option"]]], 0, 0.0
    for at in range(len(candidates)):
        policy[at] = model.theta[candidates[at]["option"]]
        for feature in range(FEATURES):
            policy[at] += weights[feature] * phi[at, feature]
        likeliest = at if policy[at] > policy[likeliest] else likeliest
    top = policy[likeliest]
    for at in range(len(candidates)):
        policy[at] = math.exp(policy[at] - top)
        total += policy[at]
    for at in range(len(candidates)):
        policy[at] /= total
    return likeliest


@kernel
def _choose(
    model: Model, sums: Sums, decisions: Array, candidates: Array, shop_wide: Array, onward: Array, temperature: float,
    greedy: bool, stream: Array, state: Array, phi: Array, policy: Array, choices: Array,
) -> None:  # fmt: skip
    """`shop_wide` and `onward` are empty for all but the joint agent."""
    first = 0
    for number in range(len(decisions)):
        e, count = decisions[number]["episode"], decisions[number]["candidates"]
        own = candidates[first : first + count]
        resource, part = model.resource[own[0]["option"]], model.part[own[0]["option"]]
        _perceive(model, decisions[number], state)
        if len(shop_wide):
            state[ALL_QUEUES] = shop_wide[number]["all_queues"] / model.load
            state[BOTTLENECK] = shop_wide[number]["bottleneck"] / model.load
        for at in range(count):
            _describe(model, state, own[at], phi[at])
            if len(onward):
                _describe_onward(model, state, onward[first + at], phi[at])
        first += count
        likeliest = _softmax(model, own, phi, policy)
        choices[number] = choice = likeliest if greedy else sample(policy, count, stream)
        offset = temperature * math.log(policy[choice] + 1e-300)
        for feature in range(STATE_FEATURES):
            offset += model.value[resource, feature] * state[feature]
            sums.states_by_episode[e, part, resource, feature] += state[feature]
            for other in range(feature + 1):
                sums.gram[resource, feature, other] += state[feature] * state[other]
        for at in range(count):
            pull = (at == choice) - policy[at]
            if abs(pull) > 1e-4:
                sums.theta_by_episode[e, own[at]["option"]] += pull
                sums.theta_offset[own[at]["option"]] += offset * pull
                for feature in range(FEATURES):
                    sums.weights_by_episode[e, part, resource, feature] += pull * phi[at, feature]
                    sums.weights_offset[resource, feature] += offset * pull * phi[at, feature]


class SoftQ:
    def __init__(self, workplace: Workplace) -> None:
        options, unit, self._rng = workplace.options, workplace.unit, workplace.rng
        known, length, due = workplace.known, options.duration / unit, options.due >= 0
        weight = options.weight * due / max(1, options.weight[known].max(initial=0))
        shortest = np.full(options.task.max(initial=0) + 1, np.inf)
        np.minimum.at(shortest, options.task, length)
        facts = np.zeros(len(length), _FACTS)
        facts["length"], facts["regret"] = length, length - shortest[options.task]
        facts["work_left"], facts["position"] = options.work_left / unit, options.position
        facts["urgency"] = np.log((weight + 0.01) / (length + 0.1))
        facts["latest_start"] = np.where(due, (options.due - options.work_left) / unit, np.inf)
        resources, resource = np.unique(options.resource, return_inverse=True)
        weights = np.zeros((len(resources), FEATURES))
        for feature, prior in _PRIORS[workplace.objective].items():
            weights[:, feature] = prior
        self._model = Model(
            facts,
            resource,
            options.part,
            np.zeros(len(length)),
            weights,
            np.zeros((len(resources), STATE_FEATURES)),
            float(unit),
            float(unit + options.duration[known].sum() / max(1, len(np.unique(resource[known])))),
        )
        self.greedy = False
        self._temperature = _TEMPERATURE
        self._attempts = Attempts(options.part)
        self._scratch = np.zeros(STATE_FEATURES), np.zeros((len(length), FEATURES)), np.zeros(len(length))
        self._stream = np.zeros(1, np.uint64)
        self.begin(1)
        self.choose(Perception.empty())  # compile before the run

    def begin(self, episodes: int) -> None:
        model = self._model
        loads = (episodes, model.part.max(initial=0) + 1, len(model.weights))
        self._sums = Sums(
            np.zeros((episodes, len(model.theta))),
            np.zeros(len(model.theta)),
            np.zeros((*loads, FEATURES)),
            np.zeros_like(model.weights),
            np.zeros((*loads, STATE_FEATURES)),
            np.zeros((len(model.weights), STATE_FEATURES, STATE_FEATURES)),
        )
        self._stream[0] = self._rng.integers(2**63)

    def choose(self, perception: Perception) -> np.ndarray:
        decisions, candidates = perception
        seen = decisions.records(DECISION), candidates.records(CANDIDATE)
        shop_wide = decisions.records(SHOP_WIDE_DECISION), candidates.records(SHOP_WIDE_CANDIDATE)
        choices, scratch = np.empty(len(decisions), np.int64), (self._stream, *self._scratch)
        _choose(self._model, self._sums, *seen, *shop_wide, self._temperature, self.greedy, *scratch, choices)
        return choices

    def learn(self, lesson: Lesson) -> None:
        model, sums, episodes = self._model, self._sums, len(lesson.costs)
        if not lesson.costs.size:
            return
        returns = optimistic_returns(lesson.costs)
        model.theta[:] *= 1 - _FORGETTING * (1 - lesson.progress)
        gradient = np.einsum("eo,eo->o", returns[:, model.part], sums.theta_by_episode) - sums.theta_offset
        model.theta[:] += _RATE * gradient / episodes
        gradient = np.einsum("ep,eprf->rf", returns, sums.weights_by_episode) - sums.weights_offset
        # Features differ in scale, so each step is measured in its own gradient's spread.
        spread = np.sqrt(np.einsum("eprf,eprf->rf", sums.weights_by_episode, sums.weights_by_episode) / episodes)
        model.weights[:] += _WEIGHT_RATE * gradient / episodes / (spread + 1)
        gram = sums.gram + np.triu(sums.gram.transpose(0, 2, 1), 1) + np.eye(STATE_FEATURES)
        moments = np.einsum("ep,eprf->rf", returns, sums.states_by_episode)
        model.value[:] += _VALUE_RATE * (np.linalg.solve(gram, moments[..., None])[..., 0] - model.value)
        self._attempts.review(lesson, model.theta)
        self._temperature = _TEMPERATURE * (1 - lesson.progress)

    def save(self) -> dict[str, Any]:
        return self._learned() | {"temperature": self._temperature}

    def restore(self, saved: dict[str, Any]) -> None:
        for name, array in self._learned().items():
            array[...] = saved[name].reshape(array.shape)
        self._temperature = saved["temperature"]

    def recall(self, saved: dict[str, Any], now: np.ndarray, before: np.ndarray) -> None:
        self._model.theta[now] = saved["theta"][before]
        if saved["weights"].size == self._model.weights.size:
            self._model.weights[...] = saved["weights"].reshape(self._model.weights.shape)

    def _learned(self) -> dict[str, np.ndarray]:
        return {name: getattr(self._model, name) for name in ("theta", "weights", "value")} | self._attempts.arrays

"""Soft Q-learning in dueling form: Q(s, a) = V(s) + θ[a] + w · φ(s, a), acted on by softmax.

With whole-episode returns the update equals an entropy-regularised policy gradient with V as its baseline.
It is linear in the return, so each decision is summed into its episode's gradient and then forgotten.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from agents.resource.attempts import Attempts
from agents.resource.learner import Lesson, Perception, Workplace, standardised_returns
from ctpn.jit import Array, draw, inlined, kernel

# φ: what an agent sees of a candidate. The last two are for the joint agent only.
IDLE, LENGTH, DETOUR, WORK_LEFT, URGENCY, SLACK, POSITION, IDLE_QUEUE, LENGTH_INBOUND, IDLE_LOAD = range(10)
REGRET, NEXT_QUEUE, NEXT_LOAD, FEATURES = range(10, 14)
STATE_FEATURES = 7

# Where w starts: a good dispatching rule for each objective.
_PRIORS = {
    "makespan": {IDLE: -2.0, WORK_LEFT: 0.5},
    "tardiness": {IDLE: -2.0, URGENCY: 1.0, SLACK: -0.5},
    "travel": {REGRET: -3.0, DETOUR: -6.0, POSITION: -0.05},
}
_RATE, _WEIGHT_RATE, _VALUE_RATE = 16.0, 0.1, 0.5  # a batch's step in θ, w and V
_TEMPERATURE, _FORGETTING = 0.02, 0.03  # τ, and θ's decay in a batch; both fall to 0 over the run
_OPTIMISM = 1.5  # returns are weighed exponentially, since the best episode counts and not the mean


class Model(NamedTuple):
    fixed: Array  # by option: least duration, job's work left, urgency, latest start, position, regret
    resource: Array
    part: Array
    theta: Array
    weights: Array  # w, by resource
    value: Array  # V's weights, by resource
    scales: Array  # the unit, and the agent's whole load in ticks


class Sums(NamedTuple):
    """Over the decisions of a batch, where g is the gradient of log π."""

    theta_by_episode: Array  # Σ g
    theta_offset: Array  # Σ (V + τ log π) g
    weights_by_episode: Array  # by episode, resource and part
    weights_offset: Array
    states_by_episode: Array  # what fits V by least squares
    gram: Array


@inlined
def _describe(model: Model, state: Array, candidate: Array, phi: Array) -> None:
    """`state` is as `_perceive` leaves it."""
    fixed, per_unit = model.fixed[candidate[0]], 1 / model.scales[0]
    idle, length = candidate[1] * per_unit, candidate[2] * per_unit
    phi[IDLE], phi[LENGTH], phi[DETOUR], phi[WORK_LEFT] = idle, length, length - fixed[0], fixed[1]
    phi[URGENCY], phi[POSITION], phi[REGRET] = fixed[2], fixed[4], fixed[5]
    phi[SLACK] = min(20.0, max(0.0, fixed[3] - state[1] * model.scales[1] * per_unit))
    phi[IDLE_QUEUE], phi[LENGTH_INBOUND], phi[IDLE_LOAD] = idle * state[2], length * state[3], idle * state[4]
    if len(candidate) > 3:
        phi[NEXT_QUEUE] = math.sqrt(candidate[3] * per_unit)
        phi[NEXT_LOAD] = candidate[4] / (1 + state[6] * model.scales[1])


@inlined
def _perceive(model: Model, decision: Array, state: Array) -> None:
    """A constant, the clock, the queue, inbound work and work left; then all queues and the bottleneck's load."""
    unit, load = model.scales[0], model.scales[1]
    state[0], state[1], state[4] = 1.0, decision[2] / load, decision[5] / load
    state[2], state[3] = decision[3] / (decision[3] + unit), decision[4] / (decision[4] + unit)
    if len(decision) > 7:
        state[5], state[6] = decision[7] / load, decision[8] / load


@inlined
def _softmax(model: Model, state: Array, candidates: Array, phi: Array, policy: Array) -> None:
    weights, top, total = model.weights[model.resource[candidates[0, 0]]], -np.inf, 0.0
    for at in range(len(candidates)):
        _describe(model, state, candidates[at], phi[at])
        advantage = model.theta[candidates[at, 0]]
        for feature in range(FEATURES):
            advantage += weights[feature] * phi[at, feature]
        policy[at], top = advantage, max(top, advantage)
    for at in range(len(candidates)):
        policy[at] = math.exp(policy[at] - top)
        total += policy[at]
    for at in range(len(candidates)):
        policy[at] /= total


@kernel
def _choose(
    model: Model, sums: Sums, decisions: Array, candidates: Array, temperature: float,
    stream: Array, state: Array, phi: Array, policy: Array, choices: Array,
) -> None:  # fmt: skip
    first = 0
    for number in range(len(decisions)):
        e, count = decisions[number, 0], decisions[number, 1]
        own = candidates[first : first + count]
        first += count
        resource, part = model.resource[own[0, 0]], model.part[own[0, 0]]
        _perceive(model, decisions[number], state)
        _softmax(model, state, own, phi, policy)
        choice, left = 0, draw(stream) - policy[0]
        while left >= 0 and choice < count - 1:
            choice += 1
            left -= policy[choice]
        choices[number] = choice
        offset = temperature * math.log(policy[choice] + 1e-300)
        for feature in range(STATE_FEATURES):
            offset += model.value[resource, feature] * state[feature]
            sums.states_by_episode[e, part, resource, feature] += state[feature]
            for other in range(feature + 1):
                sums.gram[resource, feature, other] += state[feature] * state[other]
        for at in range(count):
            pull = (at == choice) - policy[at]
            if abs(pull) > 1e-4:
                sums.theta_by_episode[e, own[at, 0]] += pull
                sums.theta_offset[own[at, 0]] += offset * pull
                for feature in range(FEATURES):
                    sums.weights_by_episode[e, part, resource, feature] += pull * phi[at, feature]
                    sums.weights_offset[resource, feature] += offset * pull * phi[at, feature]


class SoftQ:
    def __init__(self, workplace: Workplace) -> None:
        options, unit, self._rng = workplace.options, workplace.unit, workplace.rng
        length, due = options.duration / unit, options.due >= 0
        weight = options.weight * due / max(1, options.weight.max(initial=0))
        latest = np.where(due, (options.due - options.work_left) / unit, np.inf)
        fixed = [length, options.work_left / unit, np.log((weight + 0.01) / (length + 0.1)), latest, options.position]
        shortest = np.full(options.task.max(initial=0) + 1, np.inf)
        np.minimum.at(shortest, options.task, length)
        fixed.append(length - shortest[options.task])
        resources, resource = np.unique(options.resource, return_inverse=True)
        weights = np.zeros((len(resources), FEATURES))
        for feature, prior in _PRIORS[workplace.objective].items():
            weights[:, feature] = prior
        self._model = Model(
            np.stack(fixed, axis=1),
            resource,
            options.part,
            np.zeros(len(length)),
            weights,
            np.zeros((len(resources), STATE_FEATURES)),
            np.array([unit, unit + options.duration.sum() / max(1, len(resources))]),
        )
        self._temperature = _TEMPERATURE
        self._attempts = Attempts(options.part)
        self._scratch = np.zeros(STATE_FEATURES), np.zeros((len(length), FEATURES)), np.zeros(len(length))
        self._stream = np.zeros(1, np.uint64)
        self.begin(1)
        self.choose(Perception(np.zeros((0, 7), np.int64), np.zeros((0, 3), np.int64)))  # compile before the run

    def begin(self, episodes: int) -> None:
        model = self._model
        lanes = (episodes, model.part.max(initial=0) + 1, len(model.weights))
        self._sums = Sums(
            np.zeros((episodes, len(model.theta))),
            np.zeros(len(model.theta)),
            np.zeros((*lanes, FEATURES)),
            np.zeros_like(model.weights),
            np.zeros((*lanes, STATE_FEATURES)),
            np.zeros((len(model.weights), STATE_FEATURES, STATE_FEATURES)),
        )
        self._stream[0] = self._rng.integers(2**63)

    def choose(self, perception: Perception) -> np.ndarray:
        choices = np.empty(len(perception.decisions), np.int64)
        _choose(self._model, self._sums, *perception, self._temperature, self._stream, *self._scratch, choices)
        return choices

    def learn(self, lesson: Lesson) -> None:
        model, sums, episodes = self._model, self._sums, len(lesson.costs)
        if not lesson.costs.size:
            return
        returns = standardised_returns(-np.exp(_OPTIMISM * standardised_returns(lesson.costs)))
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

"""Take decisions by a network or a rule: Q(s, a) = V(s) + θ[a] + scale × network(s, a), acted on by softmax.

With whole-episode returns, the soft-Q update is linear in the return. So each decision's gradient of log π is summed
into its episode's, and then forgotten.
"""

import math
from typing import NamedTuple

import numpy as np

from agents.policy import machine_inputs, robot_inputs
from agents.policy.dynamic_rules import NO_RULE, DynamicRule, rank
from agents.policy.inputs import Knowledge, Moment, Seen
from agents.policy.network import INPUTS, WEIGHTS, add_gradient, score
from ctpn.jit import Array, called, inlined, kernel_of, uniform_at
from ctpn.unfolding import NONE

_EXPLORING = 0.3  # training leaves a network so sure of itself that its samples would differ too little
_NEGLIGIBLE = 0.003  # a pull on the network that is not worth its gradient


class Brain(NamedTuple):
    weights: Array
    scale: float
    theta: Array  # by option, or empty
    rule: DynamicRule  # in place of all else, unless it is no rule

    @classmethod
    def of(cls, weights: Array | None, rule: DynamicRule | None = None, scale: float = _EXPLORING) -> "Brain":
        """One that only acts."""
        own = np.zeros(WEIGHTS, np.float32) if weights is None else np.array(weights, np.float32)
        return cls(own, scale, np.zeros(0), rule or DynamicRule())


class Batch(NamedTuple):
    """How an agent plays a batch of episodes, and what it sums up. The sums are empty where it does not learn."""

    seeds: Array  # by episode. A draw depends on the seed and the situation alone, so batching changes nothing
    is_greedy: Array
    temperature: float  # τ, the weight of the entropy
    gradients: Array  # of the weights, by episode and part
    theta_gradients: Array  # by episode
    theta_offset: Array  # Σ τ log π times the gradient

    @classmethod
    def acting(cls, seed: int, first: int, episodes: int) -> "Batch":
        """Episodes from the `first` of a run. Its very first is greedy, and the others sample."""
        numbers = np.arange(first, first + episodes, dtype=np.uint64)
        seeds = np.random.SeedSequence(seed).generate_state(1, np.uint64) + numbers * np.uint64(0xD1342543DE82EF95)
        return cls(seeds, numbers == 0, 0.0, np.zeros((0, 0, WEIGHTS), np.float32), np.zeros((0, 0)), np.zeros(0))


class Scratch(NamedTuple):
    inputs: Array
    chances: Array
    listed: Array  # the candidates that are weighed
    picks: Array

    @classmethod
    def allocate(cls, candidates: int) -> "Scratch":
        inputs, picks = np.zeros((candidates, INPUTS), np.float32), np.zeros(candidates, robot_inputs.PICK)
        return cls(inputs, np.zeros(candidates), np.zeros(candidates, np.int64), picks)


@called
def _score_all(weights: Array, inputs: Array, count: int, scale: float, scores: Array) -> None:
    for at in range(count):
        scores[at] = scale * score(weights, inputs[at])


@called
def _pull_all(weights: Array, inputs: Array, pulls: Array, count: int, gradient: Array) -> None:
    for at in range(count):
        if abs(pulls[at]) > _NEGLIGIBLE:
            add_gradient(weights, inputs[at], np.float32(pulls[at]), gradient)


@inlined
def _weigh(brain: Brain, knowledge: Knowledge, moment: Moment, scratch: Scratch) -> int:
    """Scores the candidates that it lists. Gives their number."""
    count = len(moment.candidates)
    for at in range(count):
        scratch.listed[at] = at
    if brain.rule.kind != NO_RULE:
        rank(brain.rule, knowledge, moment, scratch.chances)
        return count
    if knowledge.stride == NONE:
        machine_inputs.describe(knowledge, moment, scratch.inputs)
    else:
        count = robot_inputs.describe(knowledge, moment, scratch.picks, scratch.listed, scratch.inputs)
    _score_all(brain.weights, scratch.inputs, count, brain.scale, scratch.chances)
    for at in range(count if len(brain.theta) else 0):
        scratch.chances[at] += brain.theta[moment.candidates[scratch.listed[at]]["option"]]
    return count


@inlined
def _sample(chances: Array, count: int, best: int, seed: np.uint64, decision: np.void) -> int:
    """Turns scores into the chances of a softmax, and draws by them."""
    top, total = chances[best], 0.0
    for at in range(count):
        chances[at] = math.exp(chances[at] - top)
        total += chances[at]
    for at in range(count):
        chances[at] /= total
    situation = np.uint64(decision["remaining"]) + np.uint64(decision["clock"]) * np.uint64(0x2545F4914F6CDD1D)
    choice, left = 0, uniform_at(seed ^ situation, count) - chances[0]
    while left >= 0 and choice < count - 1:
        choice += 1
        left -= chances[choice]
    return choice


@inlined
def _sum_up(
    brain: Brain, knowledge: Knowledge, moment: Moment, batch: Batch, scratch: Scratch, count: int, choice: int
) -> None:
    e, pulls = moment.decision["episode"], scratch.chances
    offset = batch.temperature * math.log(pulls[choice] + 1e-300)
    for at in range(count):
        pulls[at] = (at == choice) - pulls[at]
        if len(batch.theta_gradients):
            option = moment.candidates[scratch.listed[at]]["option"]
            batch.theta_gradients[e, option] += pulls[at]
            batch.theta_offset[option] += offset * pulls[at]
    if len(batch.gradients):
        part = knowledge.facts[moment.candidates[0]["option"]]["part"]
        _pull_all(brain.weights, scratch.inputs, pulls, count, batch.gradients[e, part])


@inlined
def choose_within(
    brain: Brain, knowledge: Knowledge, seen: Seen, batch: Batch, scratch: Scratch, choices: Array
) -> None:
    """Fills in, for each decision, the place of the chosen one among its candidates."""
    first = 0
    for number in range(len(seen.decisions)):
        decision, details = seen.decisions[number], seen.decision_details[number]
        last, row = first + decision["candidates"], decision["episode"] if seen.by_episode else number
        moment = Moment(
            decision, details, seen.candidates[first:last], seen.candidate_details[first:last],
            seen.boards[min(row, len(seen.boards) - 1)], max(1, details["known_tasks"]) / max(1, details["known_work"]),
        )  # fmt: skip
        first = last
        count, choice, e = _weigh(brain, knowledge, moment, scratch), 0, moment.decision["episode"]
        for at in range(count):
            choice = at if scratch.chances[at] > scratch.chances[choice] else choice
        if not batch.is_greedy[e] and brain.rule.kind == NO_RULE:
            choice = _sample(scratch.chances, count, choice, batch.seeds[e], moment.decision)
            if len(batch.gradients) or len(batch.theta_gradients):
                _sum_up(brain, knowledge, moment, batch, scratch, count, choice)
        choices[number] = scratch.listed[choice]


choose = kernel_of(choose_within)

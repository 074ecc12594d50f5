"""The advantage function: two layers of ReLUs beside a linear term. Its weights lie in one flat float32 array."""

import numpy as np

from agents.policy.vectors import add_scaled, on_stack
from ctpn.jit import Array, inlined

INPUTS, FIRST, SECOND = 52, 32, 16
# Where each block of weights starts. The first layer's bias is the weight of a constant input.
_TO_SECOND = INPUTS * FIRST
_SECOND_BIAS = _TO_SECOND + FIRST * SECOND
_TO_OUTPUT = _SECOND_BIAS + SECOND
_LINEAR = _TO_OUTPUT + SECOND
WEIGHTS = _LINEAR + INPUTS
_ZERO = np.float32(0)


def blocks(weights: Array) -> dict[str, Array]:
    """Views of the weights, by name."""
    return {
        "first": weights[:_TO_SECOND].reshape(INPUTS, FIRST),
        "second": weights[_TO_SECOND:_SECOND_BIAS].reshape(FIRST, SECOND),
        "second_bias": weights[_SECOND_BIAS:_TO_OUTPUT],
        "output": weights[_TO_OUTPUT:_LINEAR],
        "linear": weights[_LINEAR:],
    }


def untrained(rule: dict[int, float], rng: np.random.Generator, units: int = FIRST) -> Array:
    """A network that acts as the linear `rule`, a weight by input. Only the first `units` of each layer are alive."""
    weights = np.zeros(WEIGHTS, np.float32)
    own = blocks(weights)
    own["first"][:, :units] = rng.normal(0, 1 / np.sqrt(INPUTS), (INPUTS, units))
    own["second"][:units, :units] = rng.normal(0, np.sqrt(2 / units), (units, min(units, SECOND)))
    own["linear"][list(rule)] = list(rule.values())
    return weights


def alive(weights: Array) -> Array:
    """By weight: whether it belongs to units that have an input."""
    own, mask = blocks(weights), np.zeros(WEIGHTS, bool)
    first, second = own["first"].any(axis=0), own["second"].any(axis=0)
    marked = blocks(mask)
    marked["first"][:], marked["second"][:] = first, np.outer(first, second)
    marked["second_bias"][:] = marked["output"][:] = second
    marked["linear"][:] = True
    return mask


@inlined
def _activate(weights: Array, inputs: Array, first: Array, second: Array) -> None:
    for unit in range(FIRST):
        first[unit] = 0
    for at in range(INPUTS):
        add_scaled(first, 0, inputs[at], weights, at * FIRST, FIRST)
    for unit in range(FIRST):
        first[unit] = max(first[unit], _ZERO)
    for unit in range(SECOND):
        second[unit] = weights[_SECOND_BIAS + unit]
    for at in range(FIRST):
        add_scaled(second, 0, first[at], weights, _TO_SECOND + at * SECOND, SECOND)
    for unit in range(SECOND):
        second[unit] = max(second[unit], _ZERO)


@inlined
def score(weights: Array, inputs: Array) -> float:
    first, second = on_stack(FIRST), on_stack(SECOND)
    _activate(weights, inputs, first, second)
    hidden = linear = _ZERO
    for unit in range(SECOND):
        hidden += second[unit] * weights[_TO_OUTPUT + unit]
    for at in range(INPUTS):
        linear += inputs[at] * weights[_LINEAR + at]
    return float(hidden + linear)


@inlined
def add_gradient(weights: Array, inputs: Array, pull: np.float32, gradient: Array) -> None:
    """Adds `pull` times the gradient of the score."""
    first, second = on_stack(FIRST), on_stack(SECOND)
    on_first, on_second = on_stack(FIRST), on_stack(SECOND)
    _activate(weights, inputs, first, second)
    for unit in range(SECOND):
        on_second[unit] = pull * weights[_TO_OUTPUT + unit] if second[unit] > 0 else _ZERO
    add_scaled(gradient, _TO_OUTPUT, pull, second, 0, SECOND)
    add_scaled(gradient, _SECOND_BIAS, np.float32(1), on_second, 0, SECOND)
    for at in range(FIRST):
        total = _ZERO
        for unit in range(SECOND):
            total += weights[_TO_SECOND + at * SECOND + unit] * on_second[unit]
        on_first[at] = total if first[at] > 0 else _ZERO
        add_scaled(gradient, _TO_SECOND + at * SECOND, first[at], on_second, 0, SECOND)
    add_scaled(gradient, _LINEAR, pull, inputs, 0, INPUTS)
    for at in range(INPUTS):
        add_scaled(gradient, at * FIRST, inputs[at], on_first, 0, FIRST)

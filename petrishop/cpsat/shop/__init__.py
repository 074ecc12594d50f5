"""A shop for CP-SAT. `model` has a task for each step, and each feature's piece adds its rules.

The piece of `scenarios.shop.features.x` is the function `add_to` of the module `x` here.
"""

from petrishop.cpsat.shop.search import solve_shop

__all__ = ["solve_shop"]

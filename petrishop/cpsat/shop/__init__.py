"""A shop for CP-SAT. `model` has a task for each step, and each module in `search.PIECES` adds a feature's rules."""

from petrishop.cpsat.shop.search import solve_shop

__all__ = ["solve_shop"]

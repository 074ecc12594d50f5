"""The job shop: `data` for users, `layout` and its `parts` in ticks, its `net`, `bounds`, `check`, and the `scenario`.

- `features`: all that a shop has beyond jobs and machines. They build on `process`, `members` and `review`.
- `objective`, `tariff`: what is minimised, and what a firing sequence costs.
- `options`, `timeline`, `orders`: the bindings for agents, and a firing sequence for people.
- `change`, `progress`: a shop after events. `disturbed`: one that runs live while things go wrong.
"""

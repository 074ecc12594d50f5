"""The job shop: `data` for users, `layout` in ticks, its `net`, `bounds`, `check`, and the `scenario`.

`change` is a shop after events, and `disturbed` one that runs live while things go wrong.
"""

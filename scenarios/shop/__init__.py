"""The job shop: `data` for users, `layout` in ticks, its `net`, `bounds`, `check`, and the `scenario`."""

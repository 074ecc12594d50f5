"""Shops and warehouses: their data, readers, nets and objectives.

- `shop`, `warehouse`: plain problem data, and the `Scenario` that puts each on a net.
- `scenario`, `environment`: what the broker and the agents know of any problem.
- `registry`: which scenario serves which problem.
- `readers`, `builtin`: files and names that become problems.
"""

"""One HTML file that works offline.

`page` fills the template. `charts`, `gantt` and `schedules` make Plotly figures, `orders` a table and `drawings` a
user's net, which `run` arranges for a result. A study and the reproduction arrange theirs in their own packages.
"""

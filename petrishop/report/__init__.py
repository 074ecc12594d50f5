"""One HTML file that works offline.

`page` fills the template. `charts` and `schedules` make Plotly figures, which `run`, `study` and `paper` arrange.
"""

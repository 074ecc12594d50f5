"""The pick-to-buffer warehouse.

`data` is for users, and `generate` draws the paper's. `layout` is the same in ticks. `batching` holds the
paper's two steps, `net` the pages, `check` the reasons for refusing a pick list, and `scenario` joins them.
"""

"""Rerun the paper: its `published` figures, the `runs` that repeat them, `tables` of both, and their `report`."""

"""Rerun the paper: its `published` figures, the `runs` that repeat them, and the `tables` that compare both."""

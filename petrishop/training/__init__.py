"""Train a policy.

`exercises` are the problems to train on. `gradient` and `evolution` are the two trainers, and `course` runs one of
them for each view, with its checkpoints and its learning curve.
"""

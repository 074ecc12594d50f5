"""What carries over from one problem to the next: a small network that scores each candidate.

- `inputs`: what an agent knows and sees. `machine_inputs` and `robot_inputs` describe a candidate by it.
- `network`, `vectors`, `adam`: the function and its gradient, their arithmetic, and the optimiser.
- `dynamic_rules`: the dispatching rules that need the clock or the board.
- `choosing`: the one kernel that takes decisions, for agents and for training.
- `file`: a trained `Policy` on disk. Those that come with petrishop are in `shipped`.
"""

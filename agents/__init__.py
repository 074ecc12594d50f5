"""Agents own what they learn, and see only messages.

- `agent`: what every agent does; `roles` makes the one that a `setup` message asks for.
- `q_table`, `rules`, `baseline`: Q-learning, dispatching rules, and the agent that only applies one.
- `paper`: the published scheduling agent.
- `central`: the same loop with actions that search.
- `policy`: a small network that scores candidates, and the rules that need the same inputs.
- `resource`: one agent for each machine or robot.
- `process`: the program that a launched agent runs.
"""

"""The one stepper: it runs every episode of every environment, and knows nothing of shops.

- `stepper`: the class that the rest of the broker uses.
- `floor`, `episode`: what the bindings mean; an episode's state, from its start to its ending.
- `clock`, `sight`: what is known while the future is uncertain, and which pending bindings are open when.
- `turns`, `perception`, `board`: who decides next, what they are told, and what resources tell each other.
- `lockstep`: a batch of episodes in step.
- `dispatch`: episodes under a rule or a plan, which need no messages.

Kernels take `look` (deadlock avoidance) and `clock` (a live run) as None where there is none. Numba then compiles
them without that code, so a calm shop pays for neither.
"""

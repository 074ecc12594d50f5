"""One agent for each machine or robot.

The `agent` bids for shared work (`bidding`) and leaves its decisions to a `learner`: `network_q` or the linear
`soft_q`, both with their `attempts`; `tabular`; or a user's own. `rule` decides for an agent that stays away.
A perception is made of `table`s.
"""

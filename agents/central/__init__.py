"""The central agent: the paper's loop, with actions that search.

The `agent` chooses among the actions of a `space`, for a `shop`, a `warehouse` or any `net`, and keeps an `elite`.
"""

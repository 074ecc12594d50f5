"""Search in a warehouse: the robots' `routes`, `ruin` and recreate on them, and their `space` of actions."""

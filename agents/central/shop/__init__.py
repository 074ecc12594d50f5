"""Search in a shop: the disjunctive `graph`, `tabu` search and `anneal`ing on it, and their `space` of actions."""

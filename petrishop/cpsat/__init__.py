"""OR-Tools CP-SAT as the `yardstick`, with a model for a `shop` and a `warehouse`. No other method uses it."""

"""Run a shop live while things go wrong: a disturbed `world`, the `floor` that fires it, and `policies` that decide."""

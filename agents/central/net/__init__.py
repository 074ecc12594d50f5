"""Search on any net, which fires every plan that is weighed: a `beam` of markings, `anneal`ing, and their `space`."""

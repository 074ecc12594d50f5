"""A shop is a sum of features. Each module holds one: its data, columns, part of the net, and rules for `check`."""

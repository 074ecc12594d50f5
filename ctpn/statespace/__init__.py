"""State space analysis, as in the report of CPN Tools.

The `graph` is explored with markings packed as `counts` or as `stamps`. `structure` finds its components and
cycles, and `report` says what they prove.
"""

from ctpn.statespace.report import Report, explore

__all__ = ["Report", "explore"]

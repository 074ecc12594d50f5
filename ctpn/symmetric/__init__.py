"""Read coloured PNML (the symmetric nets of ISO/IEC 15909-2) as coloured nets.

- `elements`, `limits`: strict access to the XML, and how large a net may be.
- `sorts`, `declarations`: colour sets, and the names that a file declares.
- `terms`, `multisets`: expressions that give one colour, or several.
- `nodes`, `binding`, `net`: the nodes' names, how variables get their values, and the net itself.
"""

from ctpn.symmetric.net import symmetric_net

__all__ = ["symmetric_net"]

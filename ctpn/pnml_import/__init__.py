"""Reading PNML, in the dialects of the tools that write it. What could change a net's behaviour is read or refused.

- `document`, `elements`: the XML, and what its elements say.
- `vocabulary`, `annotations`: what a file may hold, and what tools add for themselves.
- `pages`: pages, references and subprocesses, made flat.
- `counts`, `arcs`, `priorities`, `final_marking`, `tapaal`: what the labels mean.
- `names`: what people call the nodes.
- `reader`: the net from all of these.
"""

from ctpn.pnml_import.reader import import_pnml

__all__ = ["import_pnml"]

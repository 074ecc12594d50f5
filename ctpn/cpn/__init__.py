"""Files of CPN Tools.

`syntax` parses CPN ML, and `expressions` and `patterns` make closures of it, over `values` and the `library`.
`colour_sets` and `declarations` read the file's declarations, `transitions` its inscriptions, and `pages` the rest.
"""

from ctpn.cpn.pages import from_cpn

__all__ = ["from_cpn"]

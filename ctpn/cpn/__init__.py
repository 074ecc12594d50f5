"""Files of CPN Tools.

`syntax` parses CPN ML, and `expressions` and `patterns` make closures of it, over `values`, `operators`, `lists` and
the `library`. `colour_sets` and `declarations` read the file's declarations, `transitions` its inscriptions, and
`pages` the rest.
"""

import logging

from ctpn.cpn.pages import import_cpn
from ctpn.net import Net

__all__ = ["from_cpn"]
log = logging.getLogger("ctpn")


def from_cpn(content: bytes | str, name: str = "net") -> Net:
    """Read a file of CPN Tools. What can be read is in docs/cpn-tools.md.

    Args:
        content: The file's XML.
        name: What to call the net.

    Returns:
        The net, with its pages flattened. What a subpage brings is named `substitution/name`.
        What is not used goes to the logger `ctpn`.

    Raises:
        NetError: The file is damaged, or holds something that cannot be read.
    """
    imported = import_cpn(content, name)
    for notice in imported.notices:
        log.warning("In the CPN Tools file, %s.", notice)
    return imported.net

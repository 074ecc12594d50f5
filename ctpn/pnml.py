"""Nets in PNML (ISO/IEC 15909-2)."""

import logging

from ctpn.net import Net
from ctpn.pnml_export import to_pnml
from ctpn.pnml_import import import_pnml

__all__ = ["from_pnml", "to_pnml"]
log = logging.getLogger("ctpn")


def from_pnml(content: bytes | str, *, names: bool = False) -> Net:
    """Read a place/transition net or a symmetric net from PNML.

    Args:
        content: The file's XML.
        names: Whether the nodes of a place/transition net are called by their names, made unique, and not by their ids.

    Returns:
        The net, with its pages flattened. What is not used goes to the logger `ctpn`.

    Raises:
        NetError: The file is damaged, or holds something that cannot be read.
    """
    imported = import_pnml(content)
    for notice in imported.notices:
        log.warning("In the PNML, %s.", notice)
    return imported.named().net if names else imported.net

"""Nets in PNML (ISO/IEC 15909-2)."""

import logging

from ctpn.net import Net
from ctpn.pnml_export import to_pnml
from ctpn.pnml_import import import_pnml

__all__ = ["from_pnml", "to_pnml"]
log = logging.getLogger("ctpn")


def from_pnml(content: bytes | str, *, names: bool = False) -> Net:
    """The net, with its pages flattened. What is not used is logged, and what cannot be read is a `NetError`.

    The nodes of a place/transition net are called by their ids, or with `names` by their names, made unique.
    """
    imported = import_pnml(content)
    for notice in imported.notices:
        log.warning("In the PNML, %s.", notice)
    return imported.named().net if names else imported.net

"""Lots need no constraints of their own."""

from petrishop.cpsat.shop.model import ShopModel


def add_to(model: ShopModel) -> None:
    """A release is in its task's earliest start, and a wait in `ShopModel.follow`."""

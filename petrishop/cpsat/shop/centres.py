"""Work centres need no constraints of their own."""

from petrishop.cpsat.shop.model import ShopModel


def add_to(model: ShopModel) -> None:
    """`capacity.add_machines` counts the members of every resource."""

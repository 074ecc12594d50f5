"""Operators and tools: no more of a pool are held at once than it has."""

from petrishop.cpsat.shop.capacity import add_resources
from petrishop.cpsat.shop.model import ShopModel


def add_to(model: ShopModel) -> None:
    """A way names the pool of each member that it holds."""
    add_resources(model, model.layout.pools, lambda way: way.crew)

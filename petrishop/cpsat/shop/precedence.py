"""A step starts when all that it follows in other workpieces has ended and waited."""

from petrishop.cpsat.shop.model import ShopModel


def add_to(model: ShopModel) -> None:
    """Steps that lie in the past are in each task's earliest start."""
    for task in model.in_time(model.tasks.values()):
        for before in filter(None, map(model.tasks.get, model.layout.links.get(task.place, ()))):
            model.follow(before, task.begins)

"""A step starts when all that it follows has ended and waited, in its own workpiece or in another."""

from petrishop.cpsat.shop.model import ShopModel


def add_precedence(model: ShopModel) -> None:
    """Releases, and steps that lie in the past, are in each task's earliest start."""
    for task in model.in_time(model.tasks.values()):
        for before in filter(None, map(model.tasks.get, model.layout.before(task.place))):
            model.add(task.start >= before.end + before.step.wait)

"""Maximum waits: a step starts within so long of the end of the one before, not counting its trip."""

from petrishop.cpsat.shop.model import ShopModel


def add_to(model: ShopModel) -> None:
    """The net fires as early as it can, so the plan must say when each act starts."""
    layout, model.holds_back = model.layout, True
    for place, task in model.tasks.items():
        if (limit := layout.maximum_wait_before(place)) is None:
            continue
        travel = model.passages[place].travel if model.passages else 0
        if before := model.tasks.get(place.previous):
            model.add(task.start <= before.end + travel + limit)
        elif entry := layout.past_entries.get(place.previous):
            model.add(task.start <= entry.end + layout.workpieces[place.workpiece].travelled + travel + limit)

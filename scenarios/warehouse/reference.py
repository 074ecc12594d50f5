"""The average travel time against which the paper's agent perceives its state."""

import numpy as np

from scenarios.warehouse.data import Geometry

REPLICATIONS = 1000


def average_travel(geometry: Geometry, items: int, rng: np.random.Generator) -> float:
    """Seconds that one robot needs for `items` uniformly random locations in order of X-coordinate."""
    shape = (min(REPLICATIONS, 2_000_000 // max(1, items)), items)
    x = np.sort(rng.integers(geometry.totes, size=shape)) * float(geometry.tote_width)
    y = (rng.integers(geometry.compartments, size=shape) + 0.5) * float(geometry.compartment_height)
    across, up = np.diff(x, prepend=0) / float(geometry.horizontal_speed), y / float(geometry.vertical_speed)
    return float((np.maximum(across, up) + up).sum(axis=1).mean())

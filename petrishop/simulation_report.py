"""A simulated run of a net, for people and for programs."""

import reprlib
from collections.abc import Callable, Sequence

from ctpn import Firing
from ctpn.simulation import Simulation

Clock = Callable[[int], float]  # from ticks to the problem's time
_ENDINGS = {"dead": "nothing more can fire", "steps": "--steps was reached", "until": "--until was reached"}


def as_data(run: Simulation, in_units: Clock) -> dict[str, object]:
    """For JSON."""
    trace = [each._replace(start=in_units(each.start), end=in_units(each.end))._asdict() for each in run.trace]  # type: ignore[arg-type]
    return {
        "stopped": run.stopped,
        "time": in_units(run.clock),
        "places": {name: statistics._asdict() for name, statistics in run.places.items()},
        "transitions": run.firings,
        "trace": trace,
    }


def summary(run: Simulation, in_units: Clock, shown: int) -> str:
    """The first `shown` firings, and then the statistics."""
    lines = [_written(firing, in_units if run.clock else None) for firing in run.trace[:shown]]
    if (hidden := len(run.trace) - shown) > 0:
        lines.append(f"… and {hidden:,} more; --show or --json lists them")
    places = [
        [name, f"{tokens.least:,}", f"{tokens.mean:,.2f}", f"{tokens.most:,}", f"{tokens.last:,}"]
        for name, tokens in run.places.items()
    ]
    mean = "mean over time" if run.clock else "mean over markings"
    lines += ["", *_aligned(["tokens on", "least", mean, "most", "last"], places)]
    lines += ["", *_aligned(["transition", "firings"], [[name, f"{count:,}"] for name, count in run.firings.items()])]
    fired = f"{len(run.trace):,} firing" + "s" * (len(run.trace) != 1)
    elapsed = f", at time {in_units(run.clock):,.10g}" if run.clock else ""
    lines += ["", f"Stopped after {fired}{elapsed}: {_ENDINGS[run.stopped]}."]
    return "\n".join(lines).lstrip("\n")


def _written(firing: Firing, in_units: Clock | None) -> str:
    time = f"at {in_units(firing.start):,.10g}: " if in_units else ""
    values = (f"{name}={reprlib.repr(value)}" for name, value in firing.values.items())
    return time + " ".join([firing.transition, *values])


def _aligned(header: list[str], rows: Sequence[list[str]]) -> list[str]:
    """Names go left, and numbers right."""
    first, *others = (max(map(len, column)) for column in zip(header, *rows, strict=True))
    return ["  ".join([name.ljust(first), *map(str.rjust, numbers, others)]) for name, *numbers in (header, *rows)]

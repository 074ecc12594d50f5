"""Timetables in the compiled executor. `ctpn.timetable` defines them."""

from ctpn.jit import Array, called, inlined


@inlined
def _first_window(timetables: Array, windows: Array, timetable: int, time: int) -> tuple[int, int]:
    """The first that ends after `time`, and what to add to its times."""
    table, offset = timetables[timetable], 0
    if table["period"] and time >= table["origin"] + table["period"]:
        offset = (time - table["origin"]) // table["period"] * table["period"]
    low, size = table["windows"], table["windows_end"] - table["windows"]
    while size > 1:  # without a branch that depends on the time, which could not be predicted
        half = size // 2
        low += half * (windows[low + half - 1]["end"] <= time - offset)
        size -= half
    if windows[low]["end"] <= time - offset:
        return table["repeats_from"], offset + table["period"]
    return low, offset


@called
def opening_in(timetables: Array, windows: Array, timetable: int, time: int, work: int) -> int:
    """The earliest start from `time`."""
    table = timetables[timetable]
    needed = min(1, work) if table["pauses"] else work
    at, offset = _first_window(timetables, windows, timetable, time - 1)
    while max(time, windows[at]["start"] + offset) + needed > windows[at]["end"] + offset:
        at += 1
        if at == table["windows_end"]:
            at, offset = table["repeats_from"], offset + table["period"]
    return int(max(time, windows[at]["start"] + offset))


@called
def end_in(timetables: Array, windows: Array, timetable: int, time: int, work: int) -> int:
    """When `work` ticks from `time` are done, with pauses."""
    if work == 0:
        return time
    table = timetables[timetable]
    at, offset = _first_window(timetables, windows, timetable, time)
    while True:
        begins = max(time, windows[at]["start"] + offset)
        if begins + work <= windows[at]["end"] + offset:
            return int(begins + work)
        work -= windows[at]["end"] + offset - begins
        at += 1
        if at == table["windows_end"]:
            at, offset = table["repeats_from"], offset + table["period"]

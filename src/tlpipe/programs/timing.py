"""When a program's run began, which its output need not say."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tlpipe.errors import InputError
from tlpipe.inputs.runs import Run
from tlpipe.programs.starts import Starts

SAME_STATE = 1e-3  # the most that a record may differ from the start, as a share of its next change


class Lead(NamedTuple):
    time: float  # from the start to the run's first record, in the units of the run's clock
    doubt: str = ""  # a warning, if the files leave that time open


def first_lead_time(starts: Starts, control: Run, given: float | None = None) -> Lead:
    """The time from the start to the control's first record, unless the config has `given` it."""
    if given is not None:
        return Lead(given)
    start, first = starts.start, control.times[0]
    is_comparable = is_timed(start) and start.clock == control.clock
    within = max(control.tolerance, 2 * start.rounding)
    is_at_start = is_comparable and abs(start.times - first).min() <= within
    if is_at_start or _begins_with(starts, control):
        return Lead(0.0)
    remedy = "If that is wrong, give the lead time of the first record as `first_lead_time`."
    if not (is_comparable and start.times[0] < first):
        return Lead(
            0.0,
            f"{start.source} has no time from which the run could have reached its first record, "
            f"at {control.clock.text(first)}. Lead times count from that record. {remedy}",
        )
    began = start.times[start.times < first][-1]
    doubt = f"{start.source} has several times. Lead times count from {start.clock.text(began)}."
    return Lead(round(float(first - began), 9), f"{doubt} {remedy}" * (len(start.times) > 1))


def is_timed(start: Run) -> bool:
    """Whether a start's file says at what time it is."""
    return any(piece.contents.times and piece.contents.times.names for piece in start.pieces)


def _begins_with(starts: Starts, control: Run) -> bool:
    """Whether the first record is the start. A program may set its clock by a namelist."""
    start, change, distance = starts.start, 0.0, 0.0
    for name in (name for name in starts.listed if name in control.fields):
        times, like = control.times[control.has([name], control.times)][:2], start.field(name)
        with suppress(InputError):  # the output may be on another grid
            first, then = (control.read(name, t, like).astype(float) for t in times[[0, -1]])
            states = (start.read_record(name, record, like) for record in start.records(name))
            distance += min(np.nansum(abs(first - X)) for X in states)
            change += np.nansum(abs(then - first))
    start.close()
    control.close()
    return bool(distance < SAME_STATE * change)

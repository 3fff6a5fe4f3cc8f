"""Durations are in days (QG) or time units (Lorenz), and so is the rate `alpha`."""

from typing import Annotated

from pydantic import Field

from tlpipe.config.shared import Count, NonNegative, Positive, Section


class LongWindow(Section):
    members: Count
    length: Positive
    iterations: Count
    alpha: NonNegative
    tolerances: Annotated[list[NonNegative], Field(min_length=1)]


class Random(LongWindow):
    norm: Positive = 10.0


class Lagged(LongWindow):
    lag: Positive = 2.0


class Extensions(Section):
    l96_long_window: Random = Random(
        members=50, length=5, iterations=130, alpha=8, tolerances=[10, 1, 0.1, 0.01, 1e-6]
    )
    qg_long_window: Lagged = Lagged(
        members=2, length=8, iterations=48, alpha=1.6, tolerances=[1, 0.01, 1e-6]
    )

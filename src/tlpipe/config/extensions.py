"""Durations are in days (QG) or time units (Lorenz), and so is the rate `alpha`."""

from typing import Annotated

from pydantic import Field

from tlpipe.config.shared import (
    Count,
    Lag,
    Length,
    Members,
    NonNegative,
    Norm,
    Relaxation,
    Section,
)


class LongWindow(Section):
    members: Members
    length: Length
    iterations: Count = Field(
        description="How often the damped run is relinearized. The undamped one stops after six."
    )
    alpha: Relaxation
    tolerances: Annotated[list[NonNegative], Field(min_length=1)] = Field(
        description="The tolerances of the stepwise method."
    )


class Random(LongWindow):
    norm: Norm = 10.0


class Lagged(LongWindow):
    lag: Lag = 2.0


class Extensions(Section):
    l96_long_window: Random = Field(
        default=Random(
            members=50, length=5, iterations=130, alpha=8, tolerances=[10, 1, 0.1, 0.01, 1e-6]
        ),
        description="Lorenz 96 in `extensions_relinearization`.",
    )
    qg_long_window: Lagged = Field(
        default=Lagged(members=2, length=8, iterations=48, alpha=1.6, tolerances=[1, 0.01, 1e-6]),
        description="The QG model in the same figure.",
    )

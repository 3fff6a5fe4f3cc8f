"""The result of cycled 4D-Var."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from tlpipe.assimilation.network import Variables
from tlpipe.methods.results import DrawnResult, summary
from tlpipe.models.base import Model
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.cases import Mask
from tlpipe.scoring.cycles import UNSCORED, cycle_scores
from tlpipe.storage import cf


@dataclass(frozen=True, eq=False, repr=False)
class Cycles(DrawnResult):
    """The result of cycled 4D-Var: the analyses of each window, beside the truth.

    `cycled_twin` returns it. States have the shape (cycle, member, size), in the model's units. A
    member whose forecast overflows is lost: from then on its states and runs are NaN.

    Attributes:
        model: The model of the truth and of the forecasts.
        times: The end of each window, of shape (cycle,), in the unit of the model's dt.
        truth: The true state at the end of each window.
        analysis: Its estimate.
        background: The forecast of it from the previous analysis.
        smoothed: The analysis at the start of each window.
        converged: Whether the solver met the tolerance, of shape (cycle, member).
        rejected: Whether it failed so that the background took the place of its result, likewise.
        runs: The runs of the nonlinear, TL and adjoint models over the window, likewise.
        first_background: The background at time 0, of shape (member, size).
        observations: All that was observed, of shape (time, member, observation).
    """

    model: Model
    times: Array
    truth: Array
    analysis: Array
    background: Array
    smoothed: Array
    converged: Mask
    rejected: Mask
    runs: Array
    first_background: Array
    observations: Array

    @property
    def analysis_error(self) -> float:
        """The mean r.m.s. error at the windows' ends, after the first quarter of the run."""
        return float(self._scores["analysis_error"])

    @property
    def standard_error(self) -> float:
        """That of `analysis_error`, from the spread between members. It is NaN for one member."""
        return float(self._scores["standard_error"])

    def __repr__(self) -> str:
        return summary(
            self,
            cycles=len(self.times),
            members=self.runs.shape[1],
            analysis_error=self.analysis_error,
            standard_error=self.standard_error,
            converged=float(self._scores["converged"]),
            runs=float(self._scores["runs"]),
            lost=int(self._scores["lost"]) or None,
        )

    def to_xarray(self) -> xr.Dataset:
        """Give the analyses, errors and costs by `lead_time` and `member`, with CF attributes."""
        variables, units = Variables(self.model), self.model.units
        whole, by_variable = variables.rms(self.analysis - self.truth)
        prior, _ = variables.rms(self.background - self.truth)
        dims, count = ("lead_time", "member"), len(self.times)
        is_scored = np.arange(1, count + 1) > UNSCORED * count

        def error(values: Array, of: str, *more: str) -> xr.Variable:
            return cf.variable((*dims, *more), values, f"r.m.s. error of {of}", variables.units)

        data = {
            "analysis": cf.variable(
                (*dims, "component"), self.analysis, f"analysed {units.state_name}", units.state
            ),
            "rms_error": error(whole, "the analysis"),
            "variable_rms_error": error(by_variable, "the analysis of one variable", "variable"),
            "background_rms_error": error(prior, "the background"),
            "converged": cf.variable(dims, self.converged.astype("i1"), "1 if it converged"),
            "rejected": cf.variable(dims, self.rejected.astype("i1"), "1 if it was rejected"),
            "runs": cf.variable(dims, self.runs, "model runs over the window"),
            "scored": cf.variable("lead_time", is_scored.astype("i1"), "1 if the means count it"),
        }
        times = self.times / units.time_scale
        coordinates = {
            "lead_time": cf.variable("lead_time", times, "end of the window", units.time),
            "member": cf.counter("member", self.runs.shape[1], "ensemble member"),
            "variable": cf.variable("variable", variables.names, "variable of the model"),
        }
        return xr.Dataset(data, coordinates, {"title": "Cycled 4D-Var", "result": "Cycles"})

    @cached_property
    def _scores(self) -> xr.Dataset:
        return cycle_scores(self.to_xarray())

"""Fig. 7's regularized iteration, continued to see whether it converges."""

import xarray as xr

from tlpipe.datasets import runs
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.indices import compare
from tlpipe.methods.relinearization import relinearize
from tlpipe.methods.trajectory import Trajectory
from tlpipe.storage import cf


def final_errors(
    control: xr.Dataset, perturbed: xr.Dataset, iterations: int, relaxation: float
) -> xr.Dataset:
    """Each iterate's relative error at the end of the window, where it converges last."""
    X, Y = runs.from_dataset(control), runs.from_dataset(perturbed)
    x = Y.states - X.states
    ends = Trajectory(X.model, X.states[[0, -1]], every=X.steps)  # no iterate is stored in between
    final = relinearize(ends, x[0], iterations, relaxation=relaxation).increments[:, -1]
    error = compare(X.model, x[-1], final).relative_error
    return xr.Dataset(
        {"relative_error": cf.variable(("iteration", "member"), error, "final relative error")},
        {
            "iteration": cf.counter("iteration", iterations, "iteration", 1),
            "member": control["member"],
        },
        {"title": "Convergence of the regularized iteration"},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, final_errors)

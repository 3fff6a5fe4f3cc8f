"""Fig. 1's experiment for many pairs of states far apart, all taken from one long run."""

import logging

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.indices import compare
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.relinearization import relinearize
from tlpipe.methods.stage_trajectory import StageTrajectory, run_stages
from tlpipe.models.qg import LEVELS, QG
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.spectral.sphere import Sphere
from tlpipe.storage import cf

log = logging.getLogger("tlpipe")
BATCH = 5  # pairs at a time; only their indices are kept
WHAT = "similarity index in kinetic energy", "final similarity of the streamfunction at 500 hPa"


def pairs(
    control: xr.Dataset, lag_steps: int, steps: int, every: int, iterations: int
) -> xr.Dataset:
    """Each stored state is paired with the one a lag later."""
    long = runs.from_dataset(control)
    model, states, lag = long.model, long.states[:, 0], lag_steps // long.every
    assert isinstance(model, QG)
    count = len(states) - lag
    energy = np.empty((iterations + 1, steps // every + 1, count))
    stream = np.empty((iterations + 1, count))
    for done, chain in enumerate(chains := _chains(count, lag)):
        log.info(f"Batch {done + 1} of {len(chains)}.")
        both = run_stages(model, states[[*chain, chain[-1] + lag]], steps)
        X, x = (
            StageTrajectory.of(model, both.stages[:, :-1], steps),
            np.diff(both.states[::every], axis=1),
        )
        standard = Linearization(X).tangent(x[0])[::every]
        iterated = relinearize(X, x[0], iterations, first_guess=x[0]).increments[:, ::every]
        estimates = np.concatenate([[standard], iterated])
        energy[..., chain] = compare(model, x, estimates).similarity
        stream[..., chain] = _map_similarity(model, x[-1], estimates[:, -1])
    dims = "iteration", "lead_time", "member"
    return xr.Dataset(
        {
            "similarity": cf.variable(dims, energy, WHAT[0]),
            "map_similarity": cf.variable(dims[::2], stream, WHAT[1]),
        },
        {
            "iteration": cf.counter(
                "iteration", iterations + 1, "iteration; 0 is the standard run"
            ),
            "lead_time": runs.coordinates(X)["lead_time"][::every],
            "member": cf.counter("member", count, "pair of runs"),
        },
        {"title": "Similarity of the linear estimates, for many pairs of runs"},
    )


def _chains(count: int, lag: int) -> list[range]:
    """Batches of pairs in which each one's later state is the next one's earlier, and runs once."""
    whole = [range(first, count, lag) for first in range(lag)]
    return [chain[i : i + BATCH] for chain in whole for i in range(0, len(chain), BATCH)]


def _map_similarity(model: QG, x: Array, estimate: Array) -> Array:
    """The cosine between two global fields, weighted by area."""
    area = Sphere(model.truncation).weights[:, None]
    a, b = (model.to_streamfunction(v)[..., list(LEVELS).index(500), :, :] for v in (x, estimate))
    ab, aa, bb = ((p * q * area).sum((-2, -1)) for p, q in [(a, b), (a, a), (b, b)])
    return np.asarray(ab / np.sqrt(aa * bb))


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, pairs)

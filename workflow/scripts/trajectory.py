"""The control run. Notebooks need it too, so its function is in the library."""

from pathlib import Path
from typing import Any

import xarray as xr

from tlpipe import watching
from tlpipe.datasets.nonlinear import trajectory
from tlpipe.job.script import Snakemake, run


def control_run(model: dict[str, Any], **settings: Any) -> xr.Dataset:
    control = trajectory(model, **settings)
    if model["name"] == "UserModel":
        record = Path(snakemake.output[0]).with_name(watching.RECORD)
        watching.keep_record(Path(model["file"]), model["digest"], record)
    return control


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, control_run)

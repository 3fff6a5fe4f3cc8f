"""The control run. Notebooks need it too, so its function is in the library."""

from pathlib import Path
from typing import Any

import xarray as xr

from tlpipe.datasets.nonlinear import trajectory
from tlpipe.inputs import watching
from tlpipe.job.script import Snakemake, run


def control_run(model: dict[str, Any], **settings: Any) -> xr.Dataset:
    control = trajectory(model, **settings)
    # Of an ensemble that is split into parts, the first keeps the record for all.
    if model["name"] == "UserModel" and settings.get("first", 0) == 0:
        folder = Path(snakemake.output[0]).parent
        record = (folder.parent if folder.name == "parts" else folder) / watching.RECORD
        watching.keep_record(Path(model["file"]), model["digest"], record)
    return control


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, control_run)

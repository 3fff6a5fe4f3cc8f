"""All steps of a cheap model's assessment in one job, which then loads the model only once."""

from pathlib import Path
from typing import Any

from tlpipe import netcdf
from tlpipe.assessment.in_memory import all_steps
from tlpipe.assessment.progress import LOG_INTERVAL, Progress, watched
from tlpipe.assessment.timing import untimed_profile
from tlpipe.config.models import ModelEntry
from tlpipe.datasets.runs import build_model
from tlpipe.inputs import watching
from tlpipe.job.process import log
from tlpipe.job.script import Snakemake, started
from tlpipe.plan import workload


def whole(name: str, model: dict[str, str], entry: dict[str, Any], seed: int) -> None:
    s, built = ModelEntry.model_construct(**entry), build_model(model, None)
    profile = untimed_profile(built)
    progress = Progress(workload.whole(profile, s), log.info, LOG_INTERVAL)
    with watched(model["file"], built, progress):
        found = all_steps(name, model, s, seed, profile, progress)
    folder = Path(snakemake.output[0]).parents[1]
    watching.keep_record(Path(model["file"]), model["digest"], folder / watching.RECORD)
    for path, attributes in snakemake.params.context["outputs"].items():
        netcdf.write(found[Path(path).stem], folder / path, attributes)


if __name__ == "__main__":
    snakemake: Snakemake
    with started(snakemake):
        whole(**snakemake.params.settings)

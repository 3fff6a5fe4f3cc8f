"""A cluster job reads the config anew when it starts. It must find what was planned for it."""

from pathlib import Path

from tlpipe.files import write_text
from tlpipe.jobs.job import Job

FOLDER = Path(".snakemake", "tickets")


def issue(job: Job) -> None:
    write_text(job.digest, FOLDER / job.outputs[0])


def objection(job: Job) -> str | None:
    """Without this, a result of new settings would be recorded under the old ones."""
    ticket = FOLDER / job.outputs[0]
    if ticket.exists() and ticket.read_text() != job.digest:
        return (
            f"The config or the code behind {job.outputs[0]} has changed since Snakemake started. "
            "Start it again. For runs side by side, give each its own --configfile and --directory."
        )
    return None

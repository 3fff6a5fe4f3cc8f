"""What a job asks of the scheduler, and what the jobs on one machine share."""

import os
from collections.abc import Iterable, Iterator

import psutil

from tlpipe.plan.job import Job

LONG_SECONDS = 60
# Each job of a group takes the one turn that the group has, so they run one by one on one core.
TURN = "tlpipe_turn"


def requests(job: Job, attempt: int, threads: int) -> dict[str, int | str | None]:
    """A job's resources, given the threads that it gets. None stands for no request."""
    is_mpi = job.tasks > 1
    return {
        "mem_mb": job.megabytes(attempt),
        "runtime": job.minutes(attempt),
        # Short jobs take turns on the processors. Long ones all start at once and share them,
        # so that none is left to run by itself at the end.
        "processors": int(job.seconds < LONG_SECONDS),
        TURN: 1 if job.group else None,
        # A submit command can name these, because every job has them.
        "total_cpus": job.tasks * threads,
        "ranks": job.tasks,
        "gpu_count": job.gpus,
        # Slurm's plugin reads these. Without `mpi` it would start the job inside `srun -n1`, and
        # without a `tasks_per_gpu` of 0 it would ask for all the tasks once for each GPU.
        "tasks": job.tasks if is_mpi else None,
        "mpi": "srun" if is_mpi else None,
        "gpu": job.gpus or None,
        "tasks_per_gpu": 0 if job.gpus else None,
    }


def names_in_use(jobs: Iterable[Job]) -> list[str]:
    """The resources that any of these jobs asks for."""
    asked = (pair for job in jobs for pair in requests(job, attempt=1, threads=1).items())
    return list(dict.fromkeys(name for name, value in asked if value is not None))


def machine_megabytes() -> int:
    return int(psutil.virtual_memory().total) // 10**6


def local_totals(largest_megabytes: int, cores: int) -> dict[str, int]:
    """What local jobs share. A job that needs more than a total runs alone."""
    return {
        "mem_mb": max(machine_megabytes() * 2 // 3, largest_megabytes),
        # One spare job fills the gaps. More would take their time from the longest chain.
        "processors": (os.cpu_count() or 0) + 1,
        "total_cpus": cores,  # Snakemake itself counts only one rank's threads
    }


def shortfalls(jobs: Iterable[tuple[Job, int]], submit_command: str | None) -> Iterator[str]:
    """Warnings of what jobs, each paired with the threads that it gets, ask for in vain."""
    for job, threads in jobs:
        if threads < job.threads:
            yield (
                f"A job asks for {job.threads} threads, and will get {threads}. Give --cores "
                f"{job.threads}, and no lower --max-threads or --set-threads."
            )
        for key, is_asked, names in [
            ("tasks", job.tasks > 1, ["total_cpus", "ranks", "tasks"]),
            ("gpus", job.gpus > 0, ["gpu"]),
        ]:
            if submit_command and is_asked and not any(name in submit_command for name in names):
                yield (
                    f"The profile's submit command does not pass `{key}` on to the scheduler. Move "
                    "profiles/ aside, run `tlpipe init .`, and carry your edits over."
                )

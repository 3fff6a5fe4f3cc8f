"""From tasks to jobs: large ones split, tiny ones grouped, and the longest chain first."""

from collections import defaultdict
from math import ceil

from tlpipe.jobs import limits
from tlpipe.jobs.job import Job
from tlpipe.studies.task import Task

LARGE_SECONDS, LARGE_MEGABYTES = 600, 4000
TINY_SECONDS = 30


def schedule(tasks: dict[str, Task], most_members: int | None) -> dict[str, Job]:
    """Jobs by their first output. Both the tasks and the jobs come after their inputs."""
    limits.check_work(list(tasks.values()))
    batches = {output: _batch(task, most_members) for output, task in tasks.items()}
    limits.check_count(sum(len(starts) for starts in batches.values()) + len(tasks))
    jobs: dict[str, Job] = {}
    for output, task in tasks.items():
        starts = batches[output]
        parts = [Job(task, range(i, min(i + starts.step, starts.stop))) for i in starts]
        jobs |= {job.outputs[0]: job for job in [*parts, Job(task, parts=tuple(parts))]}
    limits.check_memory(list(jobs.values()))
    _group(jobs)
    _rank(jobs)
    return jobs


def _batch(task: Task, most: int | None) -> range:
    """The first member of each part, if the task is to be split."""
    if most is None:
        parts = max(task.seconds / LARGE_SECONDS, task.megabytes / LARGE_MEGABYTES)
        most = ceil(task.members / ceil(parts))
    return range(0, task.members, most) if task.members > most else range(0)


def _group(jobs: dict[str, Job]) -> None:
    """Tiny jobs of one experiment go together if they wait for equally many other jobs.

    That number grows along any path that leaves a group, so no path comes back to it.
    """
    waits: dict[str, set[str]] = defaultdict(set)
    for output, job in jobs.items():
        waits[output] = set().union(*(waits[path] for path in job.inputs))
        if not output.startswith("results/experiments/"):
            continue
        if job.seconds < TINY_SECONDS and job.members is None:
            job.group = f"{output.split('/')[2]}_{len(waits[output])}"
        else:
            waits[output].add(output)


def _rank(jobs: dict[str, Job]) -> None:
    """A job's priority is the time from its start to the end of the longest chain behind it."""
    behind: dict[str, float] = defaultdict(float)
    for output, job in reversed(jobs.items()):
        chain = job.seconds + behind[output]
        job.priority = ceil(chain)
        for path in job.inputs:
            behind[path] = max(behind[path], chain)

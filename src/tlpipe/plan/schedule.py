"""From steps to jobs: large ones split, tiny ones grouped, and the longest chain first."""

from collections import defaultdict
from math import ceil

from tlpipe.plan import limits
from tlpipe.plan.job import Job
from tlpipe.plan.step import Request, Step

PART_MEGABYTES = 4000  # a step that needs more is split by member
TINY_SECONDS = 30  # a shorter job would wait longer in a cluster's queue than it runs


def schedule(steps: dict[str, Step], most_members: int | None) -> dict[str, Job]:
    """Jobs by their output. Both the steps and the jobs come after their inputs."""
    limits.check_work(list(steps.values()))
    splits = {output: _part_starts(step, most_members) for output, step in steps.items()}
    limits.check_count(sum(len(starts) for starts in splits.values()) + len(steps))
    jobs: dict[str, Job] = {}
    for output, step in steps.items():
        starts = splits[output]
        parts = [Job(step, range(i, min(i + starts.step, starts.stop))) for i in starts]
        jobs |= {job.output: job for job in [*parts, Job(step, parts=tuple(parts))]}
    for output in (output for step in steps.values() for output in step.covers):
        jobs[output].is_covered = True
    limits.check_memory(list(jobs.values()))
    _group(jobs)
    _rank(jobs)
    return jobs


def _part_starts(step: Step, most: int | None) -> range:
    """The first member of each part, if the step is to be split."""
    if most is None:
        parts = max(step.seconds / step.part_seconds, step.megabytes / PART_MEGABYTES)
        most = ceil(step.members / ceil(parts))
    most = step.batch * ceil(most / step.batch)
    return range(0, step.members, most) if step.members > most else range(0)


def _group(jobs: dict[str, Job]) -> None:
    """Put an experiment's tiny jobs into groups, each of which a cluster runs as one job.

    A group must not wait for a job that waits for that same group. So jobs share one only if they
    have equally many ungrouped jobs upstream: any path out of a group raises that number.
    """
    waits: dict[str, set[str]] = defaultdict(set)
    for output, job in jobs.items():
        waits[output] = set().union(*(waits[path] for path in job.inputs))
        if not output.startswith("results/experiments/"):
            continue
        if job.seconds < TINY_SECONDS and job.members is None and job.step.request == Request():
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

# How a rule looks its job up in the plan, and runs it.

from functools import cache

from snakemake.io import IOFile

from tlpipe.jobs import pool, tickets
from tlpipe.jobs.recovery import is_whole
from tlpipe.report.captions import describe

LONG_SECONDS = 60


class Lookup:
    """The directives of a rule, as functions of the wildcards in its output."""

    def __init__(self, pattern):
        self.pattern = pattern
        self.log = f"results/logs/{pattern.removeprefix('results/')}.log"

    def job(self, wildcards):
        path = self.pattern.format(**wildcards)
        if path not in JOBS:
            sys.exit(f"No study makes {path}. List the targets with `--list-target-rules`.")
        return JOBS[path]

    def inputs(self, wildcards):
        run_in_threads()
        for path in self.job(wildcards).outputs:
            remake_if_unsound(path)
        return self.job(wildcards).inputs

    def recipe(self, wildcards):
        return self.job(wildcards).recipe

    def about(self, wildcards):
        """For the captions of `snakemake --report`."""
        shown = self.pattern.startswith(("results/figures", "results/tables"))
        return vars(description(wildcards)) if shown else None

    def priority(self, wildcards):
        return self.job(wildcards).priority

    def group(self, wildcards):
        """A dry run shows the groups only if it is for a cluster, which sets --jobs."""
        hidden = workflow.dryrun and not workflow.resource_settings.nodes
        return None if hidden else self.job(wildcards).group

    def megabytes(self, wildcards, attempt):
        return self.job(wildcards).megabytes(attempt)

    def minutes(self, wildcards, attempt):
        return self.job(wildcards).minutes(attempt)

    def processors(self, wildcards):
        """Long jobs do not queue: sharing processors, they end sooner than in uneven rounds."""
        return int(self.job(wildcards).seconds < LONG_SECONDS)


def execute(output, log, threads):
    job = JOBS[output[0]]
    failure = workflow.remote_exec and tickets.objection(job)
    if failure := failure or pool.run(job.order(log[0], PLAN.config.jobs.segment_seconds), threads):
        raise WorkflowError(failure)


def run_in_threads():
    """A rule only waits for a worker, and needs no Snakemake process of its own for that.

    The option --force-use-threads does not reach group jobs, and its setting does not exist yet
    while this file is read.
    """
    if workflow.execution_settings:
        workflow.execution_settings.use_threads = True


@cache
def remake_if_unsound(path):
    """Snakemake would take a file for current if it is cut short, or if its record is lost."""
    if workflow.dag is None or not workflow.is_main_process:
        return
    recorded = workflow.persistence.metadata(IOFile(path))
    if not os.path.isfile(path):
        # Other targets make only what they need, so that one may delete files to save space.
        everything = any(rule.name == "all" for rule in workflow.dag.targetrules)
        if not (recorded and everything and "/parts/" not in path):
            return
        logger.warning(f"{path} is missing, so it will be made again.")
    elif not is_whole(Path(path)):
        logger.warning(f"{path} is truncated or damaged, so it will be made again.")
    elif recorded:
        return
    workflow.dag.forcefiles.add(path)


def description(wildcards):
    return describe(wildcards.name, PLAN.tasks[PLAN.targets[wildcards.name][0]].note)


def reported(pattern):
    return report(
        pattern,
        caption="../report/caption.rst",
        category=lambda wildcards: description(wildcards).study,
        labels=lambda wildcards: {"target": wildcards.name, "basis": description(wildcards).basis},
    )

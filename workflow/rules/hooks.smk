# Before the first job, and after the last.

import atexit

from tlpipe.jobs.recovery import clear_stale_locks
from tlpipe.report.summary import closing_words

if workflow.is_main_process and clear_stale_locks(Path(".snakemake")):
    logger.warning("The last run here was killed. Its locks are removed.")


onstart:
    # Only now is the executor known.
    outputs = [path for job in workflow.dag.needrun_jobs() for path in job.output]
    pending = [JOBS[path] for path in outputs if path in JOBS]
    if workflow.local_exec:
        share_this_machine(pending)
    else:
        for job in pending:
            tickets.issue(job)


def share_this_machine(jobs):
    """Set the totals of memory and processors, unless `--resources` has."""
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 10**6
    largest = max((job.megabytes() for job in jobs), default=0)
    if largest > installed:
        logger.warning(
            f"A job may need {largest} MB, and this machine has {installed}. Lower jobs.members."
        )
    # One spare job fills the gaps. More would take their time from the longest chain.
    totals = {"mem_mb": max(installed * 2 // 3, largest), "processors": os.cpu_count() + 1}
    for name, total in totals.items():
        if name not in workflow.global_resources:
            workflow.register_resource(name, total)
    # It is there to spare a cluster's scheduler, and its timer would delay the exit by a second.
    workflow.scheduler.job_rate_limiter = None


@atexit.register
def sum_up(results=Path("results").absolute()):
    """`onsuccess` would stay silent when there is nothing to do."""
    ran = workflow.is_main_process and workflow.scheduler and not workflow.dryrun
    if ran and any(PAGE in job.output for job in workflow.dag.jobs):
        if not any(workflow.dag.needrun_jobs()):
            print(closing_words(results, PLAN.notices))

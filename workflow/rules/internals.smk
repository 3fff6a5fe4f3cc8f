# All that leans on Snakemake's internals, which is why its version is pinned closely.
# Each part keeps a promise of the manual, and names the test in tests/workflow that holds it.

import asyncio
import atexit
import gc
import os
import shlex
import time
from pathlib import Path

from snakemake.jobs import Job
from snakemake.script import PythonScript

from tlpipe.job import stamps
from tlpipe.job.locks import clear_stale_locks
from tlpipe.scoring.summary import closing_words

# As a module, our config lies beside our Snakefile and not the host's, and our rules may have other
# names (test_module.py).
MODULE, renamed = workflow.modifier.base_snakefile, workflow.modifier.modify_rulename
prefixed = workflow.modifier.modify_path  # a path as the host has it, for what is no rule's file
HERE = (Path(str(MODULE)).parent if MODULE else Path(workflow.basedir)).resolve()
IS_MAIN_PROCESS = workflow.is_main_process
GIVEN_FILES = list(workflow.config_settings.configfiles)
CONFIG_FILES = (
    [] if workflow.modifier.skip_configfile else [HERE / "config/config.yaml", *GIVEN_FILES]
)

# A dry run shows the groups only if it is for a cluster, which sets --jobs (test_reruns.py).
show_groups = lambda: not workflow.dryrun or bool(workflow.resource_settings.nodes)

# An option that names a rule also reaches those that were split from it (test_released.py).
SPLIT_INTO = {
    "trajectory": ["advected_trajectory"],
    "perturbed_run": ["advected_perturbed_run"],
    "linear_integration": [
        *("relinearization", "quadrature", "stepwise", "assimilation"),
        *("advected_linear_integration", "linear_regimes"),
    ],
    "indices": ["cape_summary"],
    "diagnostic": ["cape_vectors", "linear_regimes"],
}
HEIRS = [(renamed(new), renamed(old)) for old, heirs in SPLIT_INTO.items() for new in heirs]


def pass_on_requests(settings):
    resources, threads = settings._parsed_overwrite_resources, settings._parsed_overwrite_threads
    for new, old in HEIRS:
        if old in resources:
            own, resources[new] = resources.get(new, {}), resources[old].copy()
            resources[new].update(own)
        if old in threads:
            threads.setdefault(new, threads[old])


def pass_on_choices(dag):
    groups = workflow.group_settings.overwrite_groups if workflow.group_settings else {}
    for new, old in HEIRS:
        if old in groups:
            groups.setdefault(new, groups[old])
        for names in dag.untilrules, dag.omitrules:
            if old in names:
                names.add(new)
        for chosen in dag.forcerules, dag.priorityrules:
            if workflow.is_rule(new) and any(other.name == old for other in chosen):
                chosen.add(workflow.get_rule(new))


pass_on_requests(workflow.resource_settings)


def command(target):
    """What makes a target again, with the options of this run (test_reading.py)."""

    def short(path):
        path, base = Path(path).resolve(), Path(workflow.basedir).resolve()
        return str(path.relative_to(base) if path.is_relative_to(base) else path)

    words = {
        "--directory": {short(".")} - {"."},
        "--configfile": list(map(short, GIVEN_FILES)),
        "--config": workflow.config_settings.config_args,
    }
    options = (shlex.join([flag, *values]) for flag, values in words.items() if values)
    return " ".join(["snakemake", renamed(target), "--cores 8", *options])


def is_ours(job):
    return job.rule.module_globals is globals() and "stamp" in job.rule.params.keys()


def wants_all(dag):
    return any(is_ours(job) and job.rule.name == renamed("page") for job in dag.jobs)


# Snakemake trusts a file that exists. We trust only one that is whole and has the right stamp,
# before a run and after each job (test_faults.py, test_clusters.py).
def build_dag(build=workflow._build_dag):
    dag = workflow.dag
    pass_on_choices(dag)
    build()
    if workflow.is_main_process:
        for warning in PLAN.warnings:
            logger.warning(f"Warning: {warning}")
        if unsound := set(unsound_files(dag)):
            dag.forcefiles.update(unsound)
            workflow.async_run(dag.update_needrun())
        dag.check_and_touch_output = with_proof(dag)


def unsound_files(dag):
    everything = wants_all(dag)  # other targets make only what they need
    for job in filter(is_ours, dag.jobs):
        for file in job.output:
            if (path := Path(file)).is_file() and stamps.is_damaged(path):
                fault = "is truncated or damaged"
            elif dag.needrun(job) or stamps.is_current(path, job.params.stamp):
                continue
            elif path.exists():
                fault = "does not have the stamp of the present config and code"
            elif everything and "temp" not in file.flags:
                fault = "is missing"
            else:
                continue
            logger.warning(f"{file} {fault}, so it will be made again.")
            yield file


def with_proof(dag):
    """A cluster removes old outputs only on the node, so they outlive a job that never starts."""
    check, jobs = dag.check_and_touch_output, filter(is_ours, dag.needrun_jobs())
    date = lambda file: os.stat(file).st_mtime_ns if os.path.exists(file) else None
    before = {file: date(file) for job in jobs for file in job.output}

    async def checked(job, wait=3, ignore_missing_output=False, **options):
        deadline = time.monotonic() + wait
        for file in job.output if is_ours(job) and ignore_missing_output is not True else []:
            while date(file) in (None, before.get(file)):
                if time.monotonic() > deadline:
                    raise WorkflowError(
                        f"The job for {file} ended without writing it. The scheduler may have "
                        "lost or killed it. On a slow file system, raise --latency-wait."
                    )
                await asyncio.sleep(0.5)
            if not stamps.is_current(Path(file), job.params.stamp):
                raise WorkflowError(
                    f"The config or the code behind {file} has changed since Snakemake started. "
                    "Start it again. For runs side by side, give each its own --configfile and "
                    "--directory."
                )
        await check(job, wait, ignore_missing_output, **options)

    return checked


workflow._build_dag = build_dag


# A stamp has the text of a script, so a new date alone, as after an installation, recomputes
# nothing (test_reruns.py).
async def older_than_script(job, older=Job.outputs_older_than_script_or_notebook):
    if not is_ours(job):
        async for file in older(job):
            yield file


Job.outputs_older_than_script_or_notebook = older_than_script


# An installation's path may hold a space, and Snakemake does not quote it (test_installation.py).
def quoting(script, line, execute=PythonScript._execute_cmd, **options):
    return execute(script, line.replace("{py_exec} ", "{py_exec:q} "), **options)


PythonScript._execute_cmd = quoting


# Looking for garbage among what imports make would take a tenth of a short run, here and in each
# job. `supervised` starts a job's collector again (test_faults.py).
def preamble(script, theirs=PythonScript.get_preamble):
    ours = {"stamp", "context"} <= script.params.keys()
    return "import gc; gc.disable()\n" * ours + theirs(script)


PythonScript.get_preamble = preamble
gc.freeze()

# The next run after a kill needs no --unlock (test_faults.py).
if workflow.is_main_process and clear_stale_locks(Path(".snakemake")):
    logger.warning("The last run here was killed. Its locks are removed.")


# Local jobs share the machine's memory and processors, unless --resources has set their totals.
# Only now is the executor known (test_clusters.py).
onstart:
    if workflow.local_exec:
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 10**6
        pending = filter(is_ours, workflow.dag.needrun_jobs())
        largest = max((job.resources.get("mem_mb", 0) for job in pending), default=0)
        if largest > memory:
            logger.warning(
                f"A job may need {largest} MB, and this machine has {memory}. Lower jobs.members."
            )
        # One spare job fills the gaps. More would take their time from the longest chain.
        totals = {"mem_mb": max(memory * 2 // 3, largest), "processors": os.cpu_count() + 1}
        for name, total in totals.items():
            if name not in workflow.global_resources:
                workflow.register_resource(name, total)
        # It spares a cluster's scheduler, and its timer would delay the exit by a second.
        workflow.scheduler.job_rate_limiter = None


# `all` ends with the counts, and `onsuccess` is silent when there is nothing to do (test_reading.py).
@atexit.register
def sum_up(folder=Path.cwd()):
    ran = workflow.is_main_process and workflow.scheduler and not workflow.dryrun
    if ran and wants_all(workflow.dag) and not any(workflow.dag.needrun_jobs()):
        (page,) = workflow.get_rule(renamed("page")).output
        print(closing_words((folder / page).parent))

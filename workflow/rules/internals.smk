# All that leans on Snakemake's internals.
# Each part guards a result or a promise of the manual, and names its test in tests/workflow.
# tlpipe may be a module of another workflow, the host, whose own jobs must not be touched.

import atexit
import os
import shlex
import sys
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

from snakemake.script import PythonScript

from snakemake_logger_plugin_tlpipe import LogHandler
from tlpipe.claims.summary import closing_words
from tlpipe.job import locks, stamps
from tlpipe.job.proof import Proof
from tlpipe.plan.earlier_runs import released_stamp
from tlpipe.plan.resources import TURN, local_totals, machine_megabytes, shortfalls
from tlpipe.plan.slips import RuleFileError
from tlpipe.programs import receipts

# WHERE WE ARE (test_module.py)
# As a module, our config lies beside our Snakefile, and the host may rename our rules and paths.

MODULE = workflow.modifier.base_snakefile
renamed, prefixed = workflow.modifier.modify_rulename, workflow.modifier.modify_path
HERE = (Path(str(MODULE)).parent if MODULE else Path(workflow.basedir)).resolve()
IS_MAIN_PROCESS = workflow.is_main_process  # and not a job on a cluster's node
GIVEN_FILES = list(workflow.config_settings.configfiles)
# If the host gives us no `config:`, Snakemake adds the host's command line to our own config.
SHARES_CONFIG = bool(MODULE) and not workflow.modifier.skip_configfile
CONFIG_FILES = [] if workflow.modifier.skip_configfile else [HERE / "config/config.yaml"]
CONFIG_FILES += [] if MODULE else GIVEN_FILES


def show_groups():
    """A dry run shows groups only if it is for a cluster, which sets --jobs (test_reruns.py)."""
    return not workflow.dryrun or bool(workflow.resource_settings.nodes)


def command(target):
    """What makes a target again, with the options of this run (test_reading.py)."""

    def short(path):
        path, base = Path(path).resolve(), Path(workflow.basedir).resolve()
        return str(path.relative_to(base) if path.is_relative_to(base) else path)

    if not MODULE and not workflow.is_rule(target):
        raise RuleFileError(f"No rule is named like the figure or table {target}. Rename one.")
    words = {
        "--directory": {short(".")} - {"."},
        "--configfile": list(map(short, GIVEN_FILES)),
        "--config": workflow.config_settings.config_args,
    }
    options = (shlex.join([flag, *values]) for flag, values in words.items() if values)
    return " ".join(["snakemake", renamed(target), "--cores 8", *options])


def is_ours(job):
    return job.rule.module_globals is globals()


def runs_our_script(job):
    return is_ours(job) and "stamp" in job.rule.params.keys()


def page_job(dag):
    """The job that makes the page, if all results are wanted."""
    ours = filter(runs_our_script, dag.jobs)
    return next((job for job in ours if job.output[0].endswith(PAGE)), None)


# OPTIONS THAT NAME A RULE (test_released.py)
# Released command lines name the rules on the left. They reach those on the right too.

ALSO_REACHES = {
    "trajectory": ["advected_trajectory", "whole_assessment"],
    "perturbed_run": ["advected_perturbed_run"],
    "linear_integration": [
        *("relinearization", "quadrature", "stepwise", "assimilation"),
        *("advected_linear_integration", "linear_regimes", "whole_assessment"),
    ],
    "indices": ["cape_summary"],
    "diagnostic": ["cape_vectors", "linear_regimes", "whole_assessment"],
    "linear_regimes": ["whole_assessment"],
}
REACHED = [(renamed(old), renamed(new)) for old, news in ALSO_REACHES.items() for new in news]


def pass_on_requests(settings):
    """--set-resources and --set-threads, which are read as each rule is defined."""
    resources, threads = settings._parsed_overwrite_resources, settings._parsed_overwrite_threads
    for old, new in REACHED:
        if old in resources:
            own, resources[new] = resources.get(new, {}), resources[old].copy()
            resources[new].update(own)
        if old in threads:
            threads.setdefault(new, threads[old])


def pass_on_choices(dag):
    """--groups, --until, --omit-from, --forcerun and --prioritize."""
    groups = workflow.group_settings.overwrite_groups if workflow.group_settings else {}
    for old, new in REACHED:
        if old in groups:
            groups.setdefault(new, groups[old])
        for names in dag.untilrules, dag.omitrules:
            if old in names:
                names.add(new)
        for chosen in dag.forcerules, dag.priorityrules:
            if workflow.is_rule(new) and any(other.name == old for other in chosen):
                chosen.add(workflow.get_rule(new))


pass_on_requests(workflow.resource_settings)


# RULES THAT INHERIT (test_module.py)
# A host may take one of our rules without its parent. Snakemake needs the parent all the same.


def admit_parents():
    """Let the parents be defined, and return the names of those that the host did not ask for."""
    chosen = workflow.modifier
    parents = {new: old for old, news in ALSO_REACHES.items() for new in news}
    parents = {new: old for new, old in parents.items() if chosen.avail_rulename(new)}
    missing = {old for old in parents.values() if not chosen.avail_rulename(old)}
    missing = {old for old in missing if not workflow.is_rule(renamed(old))}
    if missing:
        chosen.rule_whitelist = chosen.rule_whitelist and chosen.rule_whitelist | missing
        chosen.rule_exclude_list = set(chosen.rule_exclude_list or ()) - missing
        chosen.allow_rule_overwrite = True  # `use rule X as name` gives that name to both
    return set(map(renamed, missing)) - set(map(renamed, parents))


def remove_rules(names):
    for name in names:
        del workflow._rules[name]


# WHICH FILES TO MAKE (test_faults.py, test_reruns.py)
# Snakemake trusts a file that exists. We trust only one that is whole and has the right stamp.


def check_targets(targets):
    """Snakemake's own message would not mention the usual cause, a forgotten --configfile."""
    for target in targets:
        known = workflow.is_rule(target) or any(r.is_producer(target) for r in workflow.rules)
        if known or not target.isidentifier() or os.path.exists(target):
            continue
        kind, _, name = target.partition("_")
        names = [rule.name for rule in workflow.rules]
        advice = "".join(f" Did you mean {near}?" for near in get_close_matches(target, names, 1))
        if kind in ("model", "experiment", "comparison", "program"):
            advice = f" The config has no {kind}s.{name}. Give --configfile, or check the name."
        sys.exit(f"Error: there is no target {target}.{advice} See --list-target-rules.")


def with_stamps(dag, proof):
    """Snakemake decides what to run at the start, and again after each of a host's checkpoints."""
    update, seen = dag.update_needrun, set()

    async def update_needrun(*arguments, **options):
        for job in dag.jobs:  # a figure's rule is only a name, so --force must reach its files
            is_forced = job.rule in dag.forcerules
            if is_forced and is_ours(job) and not job.output:
                dag.forcefiles.update(job.input)
        await update(*arguments, **options)
        new = [job for job in dag.jobs if runs_our_script(job) and job.output[0] not in seen]
        seen.update(job.output[0] for job in new)
        for path in (path for job in new for path in [*job.output, *job.log]):
            proof.note(path)
        if unsound := [file async for file in unsound_files(dag, new)]:
            dag.forcefiles.update(unsound)
            await update()

    return update_needrun


async def unsound_files(dag, jobs):
    wants_all = page_job(dag)  # other targets make a missing file only if they need it
    for job in jobs:
        for file in job.output:
            if (path := Path(file)).is_file() and stamps.is_damaged(path):
                fault = "is truncated or damaged"
            elif dag.needrun(job) or stamps.is_current(path, job.params.stamp):
                continue
            elif path.exists():
                fault = "does not have the stamp of the present config and code"
            elif wants_all and "temp" not in file.flags and not await file.exists():
                fault = "is missing"  # from remote storage too
            else:
                continue
            logger.warning(f"{file} {fault}, so it will be made again.")
            yield file


# WHETHER A JOB HAS SUCCEEDED (test_clusters.py)


def with_proof(dag, proof):
    check = dag.check_and_touch_output

    async def check_output(job, wait=3, ignore_missing_output=False, **options):
        if runs_our_script(job) and ignore_missing_output is not True:
            # If one job of a group fails, the files of all are removed.
            logs = [log for one in dag.get_job_group(job) or [job] for log in one.log]
            if fault := await proof.fault(job.output, job.params.stamp, job.log[0], logs, wait):
                raise WorkflowError(fault)
        await check(job, wait, ignore_missing_output, **options)

    return check_output


# THE START OF A RUN
# Snakemake locks the folder once it knows the jobs, and before it makes its scheduler.


def with_start(dag, persistence):
    lock, forced = persistence.lock, set(dag.forcefiles)  # by the user, and not yet by us

    @contextmanager
    def start():
        announce([job for job in dag.needrun_jobs() if runs_our_script(job)])
        if MODULE or workflow.dryrun:  # a host's totals and locks are its own
            with lock():
                spare_commands(dag, forced)
                yield
            return
        if workflow.local_exec:
            share_the_machine(dag)
        # The next run after a kill needs no --unlock (test_faults.py).
        if locks.clear_stale_locks():
            logger.warning("The last run here was killed. Its locks are removed.")
        with lock(), locks.owning(getattr(persistence, "_lockfile", {}).values()):
            spare_commands(dag, forced)
            yield

    return start


def spare_commands(dag, forced):
    """A program's job may keep its earlier output, unless it is forced (test_external.py)."""
    released = {}
    for job in [] if workflow.dryrun or workflow.touch else dag.needrun_jobs():
        step = PLAN.jobs[job.params.context["path"]].step if runs_our_script(job) else None
        if step and "program_run" == step.rule:
            output = Path(job.output[0])
            if output.is_file() and not receipts.has_one(output):
                if stamps.is_current(output, released_stamp(step, released)):
                    receipts.keep(output, step.stamp)
            is_forced = job.rule in dag.forcerules or not forced.isdisjoint(job.output)
            (receipts.forget if is_forced else receipts.set_aside)(output)


def announce(jobs):
    """What the user should know before waiting for these jobs."""
    planned = [(PLAN.jobs[job.params.context["path"]], job.threads) for job in jobs]
    for notice in dict.fromkeys(job.step.notice for job, _ in planned if job.step.notice):
        logger.info(notice() if callable(notice) else notice)
    submit_command = getattr(workflow.executor_settings, "submit_cmd", None)
    # A dry run has one core unless it is given more, whatever the real run would have.
    for warning in dict.fromkeys([] if workflow.dryrun else shortfalls(planned, submit_command)):
        logger.warning(f"Warning: {warning}")


def share_the_machine(dag):
    """Totals for local jobs, unless --resources has set them (test_clusters.py)."""
    requests = (job.resources.get("mem_mb") for job in dag.needrun_jobs())
    largest = max((request for request in requests if isinstance(request, int)), default=0)
    if largest > (memory := machine_megabytes()):
        logger.warning(
            f"A job may need {largest} MB, and this machine has {memory}. Lower jobs.members."
        )
    for name, total in local_totals(largest, workflow.cores).items():
        if name not in workflow.global_resources:
            workflow.register_resource(name, total)
    # No option lifts this limit, which spares a cluster's scheduler. With it, each finished job
    # adds a timer that never stops, so 200 jobs lead to 200 rounds of scheduling a second.
    workflow.scheduling_settings.max_jobs_per_timespan = None


def prepare_dag(*arguments, prepare=workflow._prepare_dag, **options):
    """The one place where the parts above are put into Snakemake's graph of jobs."""
    prepare(*arguments, **options)
    dag, proof = workflow.dag, Proof()
    pass_on_choices(dag)
    # A node forms its group anew, and is not told a profile's totals (test_schedulers.py).
    if workflow.remote_exec or workflow.non_local_exec_or_dryrun:
        workflow.register_resource(TURN, 1)
    if IS_MAIN_PROCESS:
        check_targets([] if MODULE else workflow.dag_settings.targets)
        for warning in PLAN.warnings:
            logger.warning(f"Warning: {warning}")
        dag.update_needrun = with_stamps(dag, proof)
        dag.check_and_touch_output = with_proof(dag, proof)
        workflow.persistence.lock = with_start(dag, workflow.persistence)


workflow._prepare_dag = prepare_dag


# STARTING A SCRIPT (test_faults.py, test_installation.py)
# Ours start through tlpipe.job.launch. Snakemake would not quote a Python whose path has a space.


def execute_script(script, fname, edit=False, execute=PythonScript.execute_script):
    if not Path(str(script.path)).resolve().is_relative_to(PLAN.scripts.resolve()):
        return execute(script, fname, edit)
    screen = "display" if LogHandler.is_showing or workflow.remote_exec else "job"
    words = sys.executable, "-P", "-m", "tlpipe.job.launch", os.getpid(), script.threads, screen
    script._execute_cmd("{line}", line=shlex.join(map(str, [*words, fname])), is_python_script=True)


PythonScript.execute_script = execute_script


# THE END OF A RUN (test_reading.py)
# `all` ends with the scorecard's headline. `onsuccess` is not called when there is nothing to do.


@atexit.register
def sum_up(folder=Path.cwd()):
    ran = IS_MAIN_PROCESS and workflow.scheduler and not workflow.dryrun
    if ran and (job := page_job(workflow.dag)) and not any(workflow.dag.needrun_jobs()):
        if (page := folder / job.output[0]).exists():  # and not only in remote storage
            print(closing_words(page.parent))

# Read the config, and plan every job. A mistake stops the run here, in one line.

import os
import shlex
import sys
from pathlib import Path

from tlpipe.errors import InputError
from tlpipe.jobs.schedule import schedule
from tlpipe.studies.config_text import check_file
from tlpipe.studies.plan import PAGE, make_plan

HERE = Path(workflow.basedir).resolve()
CONFIG = HERE / "config" / "config.yaml"
# NFS and Lustre may refuse locks, and each file has one writer. Jobs inherit this.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")


def options():
    """What a command in the Snakefile's folder must repeat to get these results."""

    def short(path):
        path = Path(path).resolve()
        return str(path.relative_to(HERE) if path.is_relative_to(HERE) else path)

    words = {
        "--directory": {short(".")} - {"."},
        "--configfile": [short(path) for path in workflow.config_settings.configfiles],
        "--config": workflow.config_settings.config_args,
    }
    return " ".join(shlex.join([flag, *values]) for flag, values in words.items() if values)


def checked(function, *arguments):
    try:
        return function(*arguments)
    except InputError as error:
        sys.exit("\n".join(f"Config error: {line}" for line in str(error).splitlines()))


for path in filter(Path.exists, [CONFIG, *workflow.config_settings.configfiles]):
    checked(check_file, path)


configfile: str(CONFIG)


PLAN = checked(make_plan, config, options())
JOBS = checked(schedule, PLAN.tasks, PLAN.config.jobs.members)

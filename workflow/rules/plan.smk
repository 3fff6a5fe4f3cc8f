# Read the config, and plan every job. A mistake stops the run here, in one line.

import os
import shlex
import sys
from pathlib import Path

from tlpipe.errors import InputError
from tlpipe.jobs.schedule import schedule
from tlpipe.studies.config_text import check_file
from tlpipe.studies.plan import PAGE, make_plan

CONFIG = Path(workflow.basedir, "config", "config.yaml")
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")  # planning opens a user's analyses


def options():
    """The part of this command line that decides the results and their place."""
    given, start = workflow.config_settings, workflow.workdir_init
    words = {
        "--directory": {os.path.relpath(os.getcwd(), start)} - {"."},
        "--configfile": [os.path.relpath(path, start) for path in given.configfiles],
        "--config": given.config_args,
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

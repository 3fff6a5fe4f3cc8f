"""Snakemake in a process that has its libraries imported already, which halves a short run.

Nothing of tlpipe is, so each run reads the code as it then stands. Its jobs start as ever.
"""

import atexit
import multiprocessing
import os
import runpy
import sys
import tempfile
import threading

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    ["snakemake.cli", "snakemake.report", "nbformat", "smart_open", "pydantic.main", __name__]
)


def snakemake(arguments, folder, environment):
    """The exit status of `python -m snakemake`, and what it printed."""
    with tempfile.NamedTemporaryFile("r", encoding="utf-8") as output:
        given = list(map(str, arguments)), folder, environment, output.name
        process = FORKS.Process(target=_run, args=given)
        process.start()
        process.join(timeout=1800)
        if process.is_alive():
            process.kill()
            raise TimeoutError(f"snakemake {arguments} did not end.")
        return process.exitcode, output.read()


def _run(arguments, folder, environment, output):
    assert "tlpipe" not in sys.modules
    file = os.open(output, os.O_WRONLY | os.O_APPEND)
    for stream in 1, 2:
        os.dup2(file, stream)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update({name: str(value) for name, value in environment.items()})
    sys.argv[1:] = arguments
    sys.path.insert(0, os.environ["PYTHONPATH"])
    try:
        runpy.run_module("snakemake", run_name="__main__")
    finally:
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):  # the scheduler's, which would delay the exit
                thread.cancel()
        atexit._run_exitfuncs()  # which multiprocessing leaves out

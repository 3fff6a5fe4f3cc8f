"""The measured size and speed of a user's model, from which its jobs are cut and sized.

The model is timed in a child process, so that it cannot crash or hang the plan. The result is kept
until the model changes. So a second run or dry run pays nothing, and a job on a cluster, which
makes the plan again, finds the same jobs. No stamp and no result depends on it.
"""

import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tlpipe.config.models import ModelEntry
from tlpipe.job.launch import environment
from tlpipe.plan.workload import Profile, Speed
from tlpipe.storage import sources
from tlpipe.storage.files import write_text

FOLDER = Path(".snakemake", "timings")
TIMER = "tlpipe.assessment.timing"


class UntimedError(Exception):
    """Its message is a sentence that says why there is no profile."""


def measured_profile(entry: ModelEntry, digest: str, may_run: bool) -> Profile:
    """The kept profile of the model with this digest, or else, if `may_run`, a new one."""
    if not entry.timing_limit:
        raise UntimedError("Its timing_limit is 0.")
    path = FOLDER / f"{digest}{sources.digest(TIMER)}.json"
    found: dict[str, Any] = {"error": "No timing is kept."}
    with suppress(OSError, ValueError):
        found = json.loads(path.read_text(encoding="utf-8"))
    # An error may be mended without an edit, such as by an installation, so it is tried again.
    if may_run and "error" in found and found.get("waited", 0) < entry.timing_limit:
        found = _time_in_child(entry.file, entry.parameters, entry.timing_limit)
        write_text(json.dumps(found), path)
    if "error" in found:
        raise UntimedError(found["error"])
    found["speeds"] = {name: Speed(*speed) for name, speed in found["speeds"].items()}
    return Profile(**found)


def _time_in_child(file: str, parameters: dict[str, Any], limit: float) -> dict[str, Any]:
    print(f"Timing {file}, to plan its jobs.", file=sys.stderr, flush=True)
    code = f"import sys, {TIMER} as timing; timing.write_profile(*sys.argv[1:])"
    with TemporaryDirectory() as folder:
        output = Path(folder, "profile.json")
        try:
            child = subprocess.run(
                [sys.executable, "-P", "-c", code, file, output, json.dumps(parameters)],
                env=environment(1),  # a job's, so that the jobs can use what JAX has compiled
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,  # the first job will report any fault in full
                timeout=limit,
                check=False,
            )
        except subprocess.TimeoutExpired:
            error = f"Loading it and some 50 calls take over {limit:g} s. Raise its timing_limit."
            return {"error": error, "waited": limit}
        if not output.exists():
            return {"error": f"It ended the process, with status {child.returncode}."}
        return dict(json.loads(output.read_text(encoding="utf-8")))

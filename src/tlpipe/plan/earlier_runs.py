"""The stamps that release bca9a81 gave a program's runs, which it stored without receipts.

An output with such a stamp was made by the same command from the same files, so it can be kept.
"""

import hashlib
import json
from typing import Any

from tlpipe.inputs.finding import fingerprints
from tlpipe.plan.step import File, Step

# That release's hash of the code behind each script.
CODE = {
    "external/nonlinear_run.py": "140e0072f75a33e6",
    "external/tangent_run.py": "207f6ee022869bd7",
}


def released_stamp(step: Step, known: dict[str, str]) -> str:
    """That of this step, or nothing if the release had none like it. `known` gains each."""
    if step.script in CODE and step.output not in known:
        given: dict[str, Any] = {
            name: {"$file": value} if isinstance(value, File) else value
            for name, value in step.arguments.items()
        }
        (command,), starts = given.pop("commands").values(), given.pop("starts")
        arguments: dict[str, Any] = {"command": command["line"], "start": starts["start"]}
        arguments |= {"time": None} | starts["reading"] | given
        files = [starts["start"]]
        if other := starts.get("perturbed_start"):
            arguments |= {"perturbed_start": other, "variables": starts["variables"]}
            files.append(other)
        call = {"function": step.script, "arguments": arguments}
        reads = fingerprints(command["watched"]) | fingerprints(files)
        upstream = [released_stamp(before, known) for before in step.upstream.values()]
        facts = [step.output, call, "", reads, CODE[step.script], upstream]
        known[step.output] = hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]
    return known.get(step.output, "")

"""The plan that the real rule files declare, and its jobs, without starting Snakemake."""

import re
import runpy
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import yaml
from snakemake.parser import parse
from snakemake.sourcecache import LocalSourceFile

from tlpipe.plan.directives import Files

ROOT = Path(__file__).parents[2]
QUICK = (ROOT / "config" / "quick.yaml").read_text()
INCLUDED = re.findall(r'include: "(.*)"', (ROOT / "Snakefile").read_text())


class Workflow:
    """Takes any directive, and does nothing."""

    snakefile = str(ROOT / "workflow" / "rules" / "common.smk")
    sourcecache = SimpleNamespace(open=lambda file: Path(str(file)).open(encoding="utf-8"))  # noqa: SIM115

    def __getattr__(self, name):
        return lambda *arguments, **options: lambda function: function


@cache
def compiled(name):
    return compile(parse(LocalSourceFile(str(ROOT / name)), Workflow(), {})[0], name, "exec")


def plan(text, more="", is_main_process=False):
    """`more` is Python to run as if it ended the last study's rule file."""
    names = {"workflow": Workflow(), "config": yaml.safe_load(text) or {}}
    names |= {"HERE": ROOT, "CONFIG_FILES": [], "show_groups": lambda: True, "command": str}
    names |= {"prefixed": str, "ancient": str, "SHARES_CONFIG": False, "MODULE": None}
    names["IS_MAIN_PROCESS"] = is_main_process
    for name in INCLUDED[1 : INCLUDED.index("workflow/rules/chain.smk")]:
        exec(compiled(name), names)
    exec(more, names)
    names["PLAN"].complete(str)
    return names["PLAN"]


def jobs(text):
    return plan(text).jobs


def changed(text):
    before, after = plan("").steps, plan(text).steps
    return {k for k in before if k in after and before[k].stamp != after[k].stamp}


def given(planned, path, **context):
    """What Snakemake gives the script that makes this file."""
    files = Files(path, planned, lambda: True)
    job, recipe = files.job({}), files.recipe
    params = {name: recipe[name]({}) for name in ("script", "settings", "stamp")}
    params["context"] = recipe["context"]({}, None) | context

    class Inputs(list):
        get = staticmethod(files.inputs({}).get)

        def __getitem__(self, name):
            return self.get(name)

    return SimpleNamespace(
        input=Inputs(job.inputs),
        output=[path],
        threads=job.threads,
        resources=SimpleNamespace(runtime=job.minutes()),
        params=SimpleNamespace(**params),
    )


def make(snakemake):
    """Run the script in this process."""
    from tlpipe.job import script

    path = ROOT / "workflow" / "scripts" / snakemake.params.script
    with mock.patch.object(script, "run", script.make):
        runpy.run_path(str(path), {"snakemake": snakemake}, "__main__")

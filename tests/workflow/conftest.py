"""The real rules at the sizes of config/quick.yaml, run once on a copy of the project."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.conftest import ROOT


class Project:
    def __init__(self, root):
        self.root, self.work = root, root / "work"
        self.results = self.work / "results"

    def python(self, *arguments):
        environment = {"PYTHONPATH": self.root / "src", "NUMBA_CACHE_DIR": self.root / "numba"}
        return subprocess.run(
            [sys.executable, *arguments],
            cwd=self.root,
            env=os.environ | environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )

    def snakemake(self, *arguments, work=None, cores=2, succeed=True):
        common = ["--configfile", "config/quick.yaml", "--directory", work or self.work]
        done = self.python("-m", "snakemake", *common, "--cores", str(cores), *arguments)
        assert (done.returncode == 0) == succeed, done.stdout[-5000:]
        return done.stdout

    def pending(self, *arguments, work=None):
        """The files that a run would make, less the folder and any PDF twin."""
        printed = self.snakemake("--dry-run", *arguments, work=work)
        return set(re.findall(r"^    output: (?:results/(?:\w+s/)?)?([^,\s]+)", printed, re.M))

    @contextmanager
    def edited(self, name, old="\n", new="\n# An edit.\n"):
        path = self.root / name
        text, times = path.read_text(), path.stat()
        assert old in text
        path.write_text(text.replace(old, new, 1))
        try:
            yield
        finally:
            path.write_text(text)
            os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))


@pytest.fixture(scope="session")
def checkout(tmp_path_factory):
    root = tmp_path_factory.mktemp("project")
    for folder in "src", "workflow", "config", "profiles":
        shutil.copytree(ROOT / folder, root / folder, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", root)
    project = Project(root)
    # Wheels that an earlier run retrieved let the tests work offline.
    (project.work / "resources").mkdir(parents=True)
    for wheel in ROOT.glob("resources/*.whl"):
        shutil.copy(wheel, project.work / "resources")
    return project


@pytest.fixture(scope="session")
def finished(checkout):
    checkout.snakemake("all")
    return checkout

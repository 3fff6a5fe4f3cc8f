"""The real rules at the sizes of config/quick.yaml, run once on a copy of the project."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest
import xarray as xr

from tests.conftest import ROOT
from tests.workflow import warm
from tlpipe import netcdf


def printed_by(process, succeed=True):
    printed = process.communicate(timeout=1800)[0]
    assert (process.returncode == 0) == succeed, printed[-5000:]
    return printed


def assert_same_numbers(work, reference, least=7):
    """Every result in `work` is there in the reference, and equal to the last bit."""
    files = [
        file for file in (work / "results").rglob("*") if file.suffix in (".nc", ".png", ".csv")
    ]
    assert len(files) >= least
    for file in files:
        other = reference / file.relative_to(work)
        if file.suffix == ".nc":
            xr.testing.assert_identical(*map(without_release, (file, other)))
        else:
            assert file.read_bytes() == other.read_bytes(), file


def without_release(path):
    """A test's installation has another version number than the checkout, but the same code."""
    data = netcdf.read(path)
    return data.assign_attrs(code_version=data.code_version.partition("+")[2])


def with_wheels(work, source=ROOT):
    """Wheels that an earlier run retrieved let the tests work offline."""
    (work / "resources").mkdir(parents=True)
    for wheel in source.glob("resources/*.whl"):
        (work / "resources" / wheel.name).symlink_to(wheel)
    return work


class Project:
    def __init__(self, root):
        self.root, self.work = root, root / "work"
        self.results = self.work / "results"

    def start(self, *arguments, program=sys.executable, environment=None, **options):
        return subprocess.Popen(
            [program, *arguments],
            env=self._environment(environment),
            stderr=subprocess.STDOUT,
            text=True,
            **{"cwd": self.root, "stdout": subprocess.PIPE} | options,
        )

    def command(self, *arguments, succeed=True, environment=None):
        """What `snakemake` prints with just these arguments."""
        status, printed = warm.snakemake(arguments, self.root, self._environment(environment))
        assert (status == 0) == succeed, printed[-5000:]
        return printed

    def start_snakemake(self, *arguments, work=None, cores=2, **options):
        return self.start("-m", "snakemake", *self._quick(work, cores), *arguments, **options)

    def snakemake(self, *arguments, work=None, cores=2, **options):
        return self.command(*self._quick(work, cores), *arguments, **options)

    def _quick(self, work, cores):
        common = ["--configfile", "config/quick.yaml", "--directory", work or self.work]
        return common + (["--cores", str(cores)] if cores else ["--nocolor"])

    def _environment(self, more):
        return os.environ | {"PYTHONPATH": self.root / "src"} | (more or {})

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
    for folder in "src", "workflow", "config", "profiles", "examples":
        shutil.copytree(ROOT / folder, root / folder, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", root)
    project = Project(root)
    with_wheels(project.work)
    return project


@pytest.fixture(scope="session")
def finished(checkout):
    checkout.printed = printed_by(checkout.start_snakemake("all"))
    return checkout

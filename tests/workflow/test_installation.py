"""From a wheel and from a git address, far from the checkout."""

import os
import runpy
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from packaging.version import Version

from tests.conftest import ROOT
from tests.workflow.conftest import assert_same_numbers
from tests.workflow.test_outputs import rows
from tlpipe.cli import main

RELEASE = "6bfa00c88194645773c839649f4549ad04083392"
UV = os.environ.get("UV") or shutil.which("uv")
# Root may write anywhere unless it gives that right up.
UNPRIVILEGED = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


def run(*command, succeed=True, **options):
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False, **options
    )
    assert (done.returncode == 0) == succeed, done.stdout[-5000:]
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """What is in the checkout now, committed."""
    if not UV:
        pytest.skip("uv is not installed")
    folder = tmp_path_factory.mktemp("repository")
    copy_checkout(folder)
    git(folder, "init")
    commit(folder)
    return folder


def copy_checkout(folder):
    for name in "src", "workflow", "config", "profiles", "examples", "tutorials":
        shutil.rmtree(folder / name, ignore_errors=True)
        shutil.copytree(ROOT / name, folder / name)
    for file in filter(Path.is_file, ROOT.iterdir()):
        if file.name not in (".git", "uv.lock"):
            shutil.copy(file, folder)


def git(folder, *arguments):
    author = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    return run("git", "-C", folder, *author, *arguments)


def commit(folder):
    git(folder, "add", ".")
    git(folder, "commit", "--no-gpg-sign", "--allow-empty", "--message", "All")


@pytest.mark.slow
def test_pip_upgrades_the_last_release_by_wheel_and_by_git_address(tmp_path):
    known = subprocess.run(["git", "-C", ROOT, "cat-file", "-e", RELEASE], capture_output=True)
    if not UV or known.returncode:
        pytest.skip("this needs uv, and a clone with its history")
    run("git", "clone", "--quiet", ROOT, clone := tmp_path / "clone")
    git(clone, "checkout", "-B", "releases", RELEASE)
    venvs = {route: tmp_path / route for route in ("wheel", "git")}

    def install(*options):
        """By both routes. Returns whether each then has a file that the last release lacks."""
        run(UV, "build", "--wheel", "--clear", "--out-dir", tmp_path / "dist", clone)
        sources = *tmp_path.glob("dist/*.whl"), f"tlpipe @ git+file://localhost{clone}"
        for venv, source in zip(venvs.values(), sources, strict=True):
            run(UV, "venv", "--allow-existing", "--python", sys.executable, venv, cwd=tmp_path)
            pip = sys.executable, "-m", "pip", "--python", venv, "install", "--no-compile"
            run(*pip, "--no-deps", *options, source, env=os.environ | {"PYTHONPATH": ""})
        return [any(venv.glob("lib/*/*/tlpipe/job/launch.py")) for venv in venvs.values()]

    assert install() == [False, False]
    copy_checkout(clone)
    commit(clone)
    assert install("--upgrade") == [True, True]


def test_the_version_rises_with_every_commit(repository, tmp_path):
    shutil.copytree(repository, tmp_path, dirs_exist_ok=True)
    version = runpy.run_path(tmp_path / "build_version.py")["version"]
    versions = [Version("0.1.0"), Version(version())]
    for _ in range(2):
        commit(tmp_path)
        versions.append(Version(version()))
    assert versions == sorted(set(versions))
    shutil.rmtree(tmp_path / ".git")
    assert Version(version()) > versions[0]


def installed(requirement, venv, work):
    """A read-only installation, and a way to run it in a working directory at quick sizes."""
    run(UV, "venv", "--allow-existing", "--python", sys.executable, venv, cwd=venv.parent)
    for path in venv.glob("lib/*/site-packages/tlpipe/**"):
        path.chmod(0o755)
    run(UV, "pip", "uninstall", "--python", venv, "tlpipe", cwd=venv.parent)
    run(UV, "pip", "install", "--python", venv, requirement, cwd=venv.parent)
    (package,) = venv.glob("lib/*/site-packages/tlpipe")
    for path in package.rglob(""):
        path.chmod(0o555)
    run(*UNPRIVILEGED, "touch", package / "x", succeed=False)
    run(venv / "bin" / "tlpipe", "init", work)
    shutil.copy(work / "config" / "quick.yaml", work / "config" / "config.yaml")
    return partial(run, *UNPRIVILEGED, venv / "bin" / "snakemake", cwd=work)


@pytest.mark.slow
def test_from_a_wheel_without_jax_and_then_from_a_git_address_with_it(
    repository, finished, tmp_path
):
    """A stamp covers the code, so results that stand show that it was all installed."""
    work, venv = tmp_path / "Mes expériences", tmp_path / "mon environnement"
    shutil.copytree(finished.work, work, symlinks=True, ignore=shutil.ignore_patterns("metadata"))
    results = work / "results"
    for path in results.glob("figures/*2012_fig3.*"):
        path.unlink()
    shutil.rmtree(results / "experiments" / "l96_forward")
    run(UV, "build", "--wheel", "--out-dir", tmp_path, repository)
    snakemake = installed(*tmp_path.glob("*.whl"), venv, work)
    assert not list(venv.glob("lib/*/site-packages/jax"))
    assert (work / "tutorials" / "1_the_idea.py").exists()
    # Fig. 3's seven jobs, two tables that share its runs, the scorecard and the page.
    assert "12/12 all" in snakemake("--cores", "8", "all")
    scored = [row for row in rows(results / "scorecard.csv") if row["id"][:3] == "sv_"]
    assert [row["id"] for row in scored if row["verdict"] == "untested"] == ["sv_event_day"]
    (humid := results / "experiments/cape/diagnostics/humid_vectors.nc").unlink()
    snakemake("--cores", "1", humid.relative_to(work))  # chapter 2's model needs no extra

    (results / "figures/thesis_fig2_1.png").unlink()
    snakemake = installed(f"tlpipe[cape] @ git+file://{repository}", venv, work)
    printed = snakemake("--cores", "8", "all")
    assert f"Open {results / 'index.html'}" in printed.splitlines()[-1]
    assert "l96_forward" not in printed  # the same code, so it stands
    assert_same_numbers(work, finished.work)
    assert len(list(results.glob("figures/*"))) == len(list(finished.results.glob("figures/*")))
    assert "<code>snakemake thesis_fig2_1 --cores 8</code>" in (results / "index.html").read_text()
    assert "good condition" in snakemake("--lint")


def test_init_overwrites_nothing(tmp_path, capsys):
    main(["init", str(tmp_path)])
    (tmp_path / "config" / "config.yaml").write_text("seed: 5")
    (tmp_path / "config" / "quick.yaml").unlink()
    main(["init", str(tmp_path)])
    assert capsys.readouterr().out.count("Kept your") == 1
    assert (tmp_path / "config" / "config.yaml").read_text() == "seed: 5"
    for name in "config/quick.yaml", "sweep.yaml", "examples/emulator/config.yaml":
        assert (tmp_path / name).exists()
    assert len(list(tmp_path.glob("tutorials/*.py"))) == 3


@pytest.mark.parametrize(
    ("inside", "message"), [("", "another workflow"), ("Snakefile", "Cannot w")]
)
def test_init_refuses_a_place_that_is_taken(tmp_path, inside, message):
    (tmp_path / "Snakefile").write_text("rule mine:")
    with pytest.raises(SystemExit, match=message):
        main(["init", str(tmp_path / inside)])
    assert [path.name for path in tmp_path.iterdir()] == ["Snakefile"]

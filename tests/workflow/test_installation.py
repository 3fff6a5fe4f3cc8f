"""From a wheel and from a git address, far from the checkout."""

import os
import shutil
import subprocess
import sys
from functools import partial

import pytest

from tests.conftest import ROOT
from tests.workflow.conftest import assert_same_numbers
from tests.workflow.test_outputs import rows
from tlpipe.cli import main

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
    for name in "src", "workflow", "config", "profiles", "examples":
        shutil.copytree(ROOT / name, folder / name)
    for name in "Snakefile", "pyproject.toml", "README.md", "LICENSE", ".gitignore":
        shutil.copy(ROOT / name, folder)
    git = "git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--message", "All")
    return folder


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
    assert "10/10 all" in snakemake("--cores", "8", "all")  # Fig. 3's seven, scorecard and page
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
    assert (tmp_path / "config" / "quick.yaml").exists()


@pytest.mark.parametrize(
    ("inside", "message"), [("", "another workflow"), ("Snakefile", "Cannot w")]
)
def test_init_refuses_a_place_that_is_taken(tmp_path, inside, message):
    (tmp_path / "Snakefile").write_text("rule mine:")
    with pytest.raises(SystemExit, match=message):
        main(["init", str(tmp_path / inside)])
    assert [path.name for path in tmp_path.iterdir()] == ["Snakefile"]

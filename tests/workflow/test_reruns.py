"""A run recomputes what is affected: no less, and no more."""

import shutil

import numpy as np
import pytest

from tests.workflow.conftest import printed_by
from tlpipe import netcdf

CONTROL = "results/experiments/l96_forward/trajectory.nc"
PERTURBED = CONTROL.replace("trajectory", "perturbed")


def test_a_second_run_does_nothing(finished):
    (finished.root / "src/tlpipe/models/qg.py").touch()
    (finished.root / "workflow/scripts/trajectory.py").touch()
    assert finished.pending("all") == set()


def test_a_deleted_pdf_comes_back(finished):
    (finished.results / "figures" / "stappers2012_figB2.pdf").unlink()
    finished.snakemake("all")
    assert (finished.results / "figures" / "stappers2012_figB2.pdf").exists()


def test_another_split_recomputes_nothing(finished):
    pending = finished.pending("all", "--config", "jobs={members: 1, segment_seconds: 1}")
    assert pending == {"index.html"}  # which quotes the command


def test_one_figure_runs_only_what_it_needs(checkout, tmp_path):
    stages = [f"{kind}/{run}" for kind in ("linear", "indices") for run in ("standard", "iterated")]
    expected = {f"l96_forward/{stage}.nc" for stage in ("trajectory", "perturbed", *stages)}
    assert checkout.pending("stappers2012_fig3", work=tmp_path) == {
        *expected,
        "stappers2012_fig3.png",
    }


def test_restyling_recomputes_nothing(finished):
    with finished.edited("workflow/scripts/stappers2012/stappers2012_fig3.py"):
        assert finished.pending("all") == {"stappers2012_fig3.png", "index.html"}
    with finished.edited("workflow/scripts/stappers2012/distance_panel.py"):
        assert finished.pending("stappers2012") == {f"stappers2012_fig{n}1.png" for n in "AB"}
    with finished.edited("src/tlpipe/figures/style.py"):
        figures = {file.name for file in finished.results.rglob("*.png")}
        assert finished.pending("all") == {*figures, "index.html"}


def test_a_setting_recomputes_what_depends_on_it(finished):
    assert finished.pending("all", "--config", "stappers2012={l96_regularized: {alpha: 4}}") == {
        "l96_regularized/linear/regularized.nc",
        "l96_regularized/indices/regularized.nc",
        "l96_regularized/diagnostics/final_errors.nc",
        "stappers2012_fig7.png",
        "scorecard.csv",
        "index.html",
    }


def test_editing_one_model_leaves_the_others_alone(finished):
    with finished.edited("src/tlpipe/numerics/spectral/fft.py"):
        pending = finished.pending("stappers2012")
    assert {"qg_maps/trajectory.nc", "qg_roundoff/linear/optimal.nc"} <= pending
    assert not [path for path in pending if "l96" in path]


def test_editing_a_method_keeps_the_trajectories(finished):
    with finished.edited("src/tlpipe/methods/relinearization.py"):
        pending = finished.pending("stappers2012_fig3")
    iterated = {"l96_forward/linear/iterated.nc", "l96_forward/indices/iterated.nc"}
    assert pending == {*iterated, "stappers2012_fig3.png"}


def test_an_edit_to_a_kernel_changes_the_numbers(finished, tmp_path):
    finished.snakemake(CONTROL, work=tmp_path, cores=1)
    before = netcdf.read(tmp_path / CONTROL)
    np.testing.assert_array_equal(before.state, netcdf.read(finished.work / CONTROL).state)
    with finished.edited("src/tlpipe/models/lorenz96_kernels.py", "+ forcing\n", "+ 0 * forcing\n"):
        finished.snakemake(CONTROL, work=tmp_path)
    after = netcdf.read(tmp_path / CONTROL)
    assert np.abs(after.state).max() < 1 < np.abs(before.state).max()
    assert after.code_version != before.code_version


def test_the_compile_cache_sees_an_edit_to_a_callee_and_survives_damage(checkout, tmp_path):
    package = checkout.root / "src" / "tlpipe"
    header = "from tlpipe.numerics.jit.compiled import helper, kernel\n"
    (package / "caller.py").write_text(
        f"{header}from tlpipe.callee import g\n@kernel\ndef f():\n    return g()\n"
    )
    code = "import sys; from tlpipe.caller import f; print(f(), 'numba.np.linalg' in sys.modules)"

    def result_and_whether_compiled(value, jobs=1):
        (package / "callee.py").write_text(f"{header}@helper\ndef g():\n    return {value}\n")
        cache = {"NUMBA_CACHE_DIR": tmp_path}
        started = [checkout.start("-c", code, environment=cache) for _ in range(jobs)]
        return sorted(printed_by(process).strip() for process in started)

    assert result_and_whether_compiled(8, jobs=3) == ["8 False", "8 False", "8 True"]
    (stored,) = tmp_path.rglob("tlpipe.caller.f.*")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert result_and_whether_compiled(8) == ["8 True"]
    assert result_and_whether_compiled(8) == ["8 False"]
    assert result_and_whether_compiled(120) == ["120 True"]


@pytest.fixture(scope="module")
def two_runs(checkout, tmp_path_factory):
    work = tmp_path_factory.mktemp("two_runs")
    checkout.snakemake(PERTURBED, work=work)
    return work


@pytest.mark.parametrize("lost", [".snakemake", CONTROL])
def test_a_lost_record_or_intermediate_hides_no_change(checkout, two_runs, tmp_path, lost):
    shutil.copytree(two_runs, tmp_path, dirs_exist_ok=True)
    (tmp_path / lost).rename(tmp_path / "lost")
    pending = checkout.pending(PERTURBED, "--config", "lorenz96={forcing: 9}", work=tmp_path)
    assert pending == {"l96_forward/trajectory.nc", "l96_forward/perturbed.nc"}


def test_all_names_a_deleted_intermediate_and_brings_it_back(finished):
    path = "results/experiments/l63_relinearization/perturbed.nc"
    before = netcdf.read(finished.work / path)
    (finished.work / path).unlink()
    assert finished.pending("thesis_fig1_1", "stappers2012") == set()
    assert f"{path} is missing" in finished.snakemake("all")
    assert netcdf.read(finished.work / path).identical(before)


def test_no_target_means_all(checkout, tmp_path):
    assert "index.html" in checkout.pending(work=tmp_path)


def test_a_result_of_other_settings_is_not_accepted_whatever_its_date(checkout, two_runs, tmp_path):
    shutil.copytree(two_runs, tmp_path, dirs_exist_ok=True)
    old, other = (tmp_path / CONTROL).read_bytes(), ("--config", "lorenz96={forcing: 9}")
    checkout.snakemake(CONTROL, *other, work=tmp_path)
    (tmp_path / CONTROL).write_bytes(old)
    assert f"{CONTROL} does not have the stamp" in checkout.snakemake(
        CONTROL, *other, work=tmp_path
    )
    assert '"forcing": 9' in netcdf.read(tmp_path / CONTROL).model
    shutil.rmtree(tmp_path / ".snakemake")  # the stamp is enough
    assert checkout.pending(CONTROL, *other, work=tmp_path) == set()

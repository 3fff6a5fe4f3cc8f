"""A program's adjoint command, against the matrix of its window by complex steps."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from netCDF4 import Dataset

from tests.support import ring
from tests.support.programs import RESULTS, planned, run, write_starts
from tlpipe import netcdf
from tlpipe.errors import InputError
from tlpipe.programs.commands import RunError

ADJOINT = {"adjoint": "ring -8 {trajectory} {gradient} {output}", "runs": "standard"}
TABLE = "results/tables/program_ring_{}.csv"


def end_from(x, steps=8):
    for _ in range(steps):
        x = x + ring.DT * (np.roll(x, 1) * ring.shear(x) + 8 - x)
    return x


def matrix(steps=8):
    X = ring.read("a.nc")["x"][0]
    return np.transpose([end_from(X + 1e-30j * e, steps).imag / 1e-30 for e in np.eye(ring.SIZE)])


def spoiling(change):
    def after(*files):
        if files[-2].stem == "gradient":
            with Dataset(files[-1], "r+") as file:
                change(file)
        return 0

    return after


def slip(file):
    file["x"][-1, 3] *= 1.01


def overflow(file):
    file["x"][-1, 3] = np.nan


def with_a_prefix(file):
    file.renameVariable("x", "ad_x")
    file["ad_x"].units = "1/m"
    file.createVariable("x", "f8", ["time", "site"])[:] = 3


@pytest.mark.parametrize(
    ("kind", "change", "verdict", "limit"),
    [
        ("f8", id, "right", 3.7e-11),
        ("f8", with_a_prefix, "right", 3.7e-11),
        ("f4", id, "right", 2.4e-5),
        ("f4", slip, "wrong", 2.4e-5),
        ("f8", overflow, "wrong", 3.7e-11),
    ],
)
def test_the_verdict_takes_three_runs(kind, change, verdict, limit):
    write_starts(kind)
    launches = []
    (row,) = run(
        TABLE.format("adjoint"), lambda *f: launches.append(f) or spoiling(change)(*f), **ADJOINT
    )
    assert (row["verdict"], len(launches)) == (verdict, 3)
    assert float(row["limit"]) == pytest.approx(limit, rel=0.02)
    assert verdict == "wrong" or float(row["defect"]) < limit / 10


def test_without_a_tangent_the_adjoint_is_not_tested():
    (row,) = run(TABLE.format("adjoint"), **ADJOINT | {"tangent": "differences"})
    assert (row["verdict"], row["defect"]) == ("not tested", "")


def test_an_adjoint_that_lacks_the_start_of_the_window_is_refused():
    def later(file):
        file["time"][:] += 1

    with pytest.raises(RunError, match="no record at 2000-06-09"):
        run(TABLE.format("adjoint"), spoiling(later), **ADJOINT)


def test_sensitivity_is_exact_where_theory_says_so():
    """A mean square of two quadratic steps has degree 8, and iterate 3 is exact for two steps."""
    runs = {"quadrature": {"points": 4}, "relinearized": {"iterations": 4}}
    aspect = {"aspect": "mean_square", "region": {"site": [2, 5]}}
    adjoint = "ring -2 {trajectory} {gradient} {output}"
    rows = run(
        TABLE.format("sensitivity"),
        steps=2,
        adjoint=adjoint,
        sensitivity=aspect,
        runs=runs,
        sizes=0.5,
    )
    X, Y = (ring.read(name)["x"][0] for name in ("a.nc", "b.nc"))
    ends = end_from(X, 2)[2:6], end_from((X + Y) / 2, 2)[2:6]
    errors = {row["run"]: float(row["relative_error"]) for row in rows}
    assert float(rows[0]["true_change"]) == pytest.approx(np.mean(ends[1] ** 2 - ends[0] ** 2))
    assert max(errors[run] for run in ("optimal", "quadrature", "relinearized")) < 1e-12
    assert errors["standard"] > errors["two_adjoints"] > 1e-6
    found = netcdf.read(f"{RESULTS}/diagnostics/sensitivity.nc")["x_gradient"].sel(run="standard")
    np.testing.assert_allclose(found.squeeze(), ends[0] / 2 @ matrix(2)[2:6], atol=1e-13)


def test_the_error_is_in_the_entrys_norm_and_a_mask_may_be_a_variable():
    ring.write("truth.nc", [np.ones(ring.SIZE)])
    with Dataset("a.nc", "r+") as file:
        file.createVariable("bay", "i4", ["site"])[:] = np.arange(ring.SIZE) < 3
    aspect = {"aspect": "error", "verifying": "truth.nc", "region": "bay"}
    scales = {"variables": {"x": 2, "shear": 0}, "weights": "forcing"}
    run(TABLE.format("sensitivity"), sensitivity=aspect, **ADJOINT, **scales)
    misses = end_from(ring.read("a.nc")["x"][0])[:3] - 1
    found = netcdf.read(f"{RESULTS}/diagnostics/sensitivity.nc")["aspect"]
    assert found.item() == pytest.approx(8 * np.sum(misses**2) / 2**2)


def test_singular_values_are_right_and_a_kill_repeats_no_run():
    entry = ADJOINT | {"singular_vectors": {"count": 2, "region": {"site": [0, 3]}}}
    launches = []

    def killed_once(*files):
        launches.append("/".join(files[-1].parts[-4:-2]))
        return 137 * (len(launches) == 8)

    with pytest.raises(RunError, match="stopped from outside"):
        run(TABLE.format("singular_values"), killed_once, **entry)
    rows = run(TABLE.format("singular_values"), killed_once, **entry)
    assert len(launches) > 10 and len(set(launches)) == len(launches) - 1
    expected = np.linalg.svd(matrix()[:4], compute_uv=False)[:2]
    assert [float(row["value"]) for row in rows] == pytest.approx(expected)


def test_an_adjoint_that_gives_no_numbers_does_not_fail_the_run():
    entry = ADJOINT | {"singular_vectors": {}}
    (row,) = run(TABLE.format("singular_values"), spoiling(overflow), **entry)
    assert row["converged"] == "False"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"adjoint": "ring {trajectory} {output}"}, "adjoint lacks {gradient}"),
        ({"adjoint": None, "sensitivity": {"aspect": "mean"}}, "needs an `adjoint` command"),
        ({"sensitivity": {"aspect": "max"}}, "Make it one of: mean, mean_square, error"),
        ({"sensitivity": {"aspect": "mean", "variable": "y"}}, "variable is y. Make it one of: "),
        ({"sensitivity": {"aspect": "mean", "regio": 1}}, "Did you mean .*sensitivity.region"),
        ({"singular_vectors": {}, "tangent": "differences"}, "needs a `tangent` command and"),
        ({"singular_vectors": {"final_norm": "shear"}}, "has shear, which is not measured"),
        ({"singular_vectors": {"length": 4}}, "Put {length} where"),
        ({"singular_vectors": {"count": 10**6}}, "commands, and the limit"),
        ({"singular_vectors": {"region": {"site": [20, 30]}}}, "The region has no points"),
    ],
)
def test_mistakes_are_refused_before_any_job(changes, message):
    start = xr.load_dataset("a.nc", decode_times=False)
    start.assign_coords(site=np.arange(ring.SIZE)).to_netcdf(Path("a.nc"))
    with pytest.raises(InputError, match=message):
        planned(**ADJOINT | changes)

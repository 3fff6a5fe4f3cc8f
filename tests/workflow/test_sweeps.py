"""The README's experiment and the manual's assimilation, through the real rules."""

import re

import matplotlib.image
import numpy as np
import pytest

from tests.conftest import ROOT
from tests.workflow.test_outputs import assert_follows_cf, rows
from tlpipe import netcdf


def test_the_example_of_the_manual(checkout, tmp_path):
    page = (ROOT / "docs" / "experiments.md").read_text()
    text = re.findall(r"```yaml\n(experiments:.*?)```", page, re.S)[0]
    assert text == (ROOT / "sweep.yaml").read_text()
    config = tmp_path / "sweep.yaml"
    config.write_text(text.replace("[1, 5, 10]", "[1, 10]").replace("[8, 12]", "12"))
    arguments = "experiment_mine", "--configfile", config
    checkout.snakemake(*arguments, work=tmp_path)
    results = tmp_path / "results"
    for name in "experiment_mine.png", "experiment_mine_fields.png":
        picture = matplotlib.image.imread(results / "figures" / name)
        assert (np.ptp(picture[..., :3], axis=-1) > 0.3).sum() > 1000
    table = rows(results / "tables" / "experiment_mine.csv")
    small, large = (float(row["regime"]) for row in table if row["run"] == "standard")
    assert small > large
    sweep = netcdf.read(results / "experiments/experiment_mine/diagnostics/sweep.nc")
    assert sweep.similarity.dims == ("norm", "run", "iteration", "lead_time", "member")
    assert sweep.relative_error.sel(run="quadrature", iteration=1).max() < 1e-12
    assert_follows_cf(sorted(results.rglob("*.nc")), tmp_path)

    config.write_text(text)
    pending = checkout.pending(*arguments, work=tmp_path)
    assert sum(path.endswith("trajectory.nc") for path in pending) == 1
    assert sum(path.endswith("perturbed.nc") for path in pending) == 4


@pytest.mark.slow
def test_the_assimilation_of_the_manual(checkout, tmp_path):
    manual = (ROOT / "docs" / "assimilation.md").read_text()
    (text,) = re.findall(r"```yaml\n(assimilations:.*?)```", manual, re.S)
    text = text.replace("length: 60", "length: 8").replace("0.1}", "[0.02, 0.2]}")
    (config := tmp_path / "twin.yaml").write_text(text)
    arguments = "assimilation_twin", "--configfile", config
    checkout.snakemake(*arguments, work=tmp_path)
    table = rows(tmp_path / "results" / "tables" / "assimilation_twin.csv")
    short = [row for row in table if (row["window"], row["climatology"]) == ("0.2", "0.2")]
    # DAPPER's Var4D has 0.664: see docs/performance.md.
    assert [float(row["analysis_error"]) for row in short] == pytest.approx([0.664] * 2, abs=0.04)
    assert (tmp_path / "results" / "figures" / "assimilation_twin.pdf").exists()
    assert_follows_cf(sorted((tmp_path / "results").rglob("*.nc")), tmp_path)

    config.write_text(text.replace("incremental: {}", "incremental: {line_search: true}"))
    pending = [path.rpartition("/")[2] for path in checkout.pending(*arguments, work=tmp_path)]
    kinds = [name.partition("_")[0] for name in pending if name.endswith(".nc")]
    assert sorted(kinds) == ["incremental"] * 4 + ["sweep.nc"]

"""The README's experiment, through the real rules."""

import re

import matplotlib.image
import numpy as np

from tests.conftest import ROOT
from tests.workflow.test_outputs import assert_follows_cf, rows
from tlpipe import netcdf


def test_the_example_of_the_readme(checkout, tmp_path):
    (text,) = re.findall(r"```yaml\n(experiments:.*?)```", (ROOT / "README.md").read_text(), re.S)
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

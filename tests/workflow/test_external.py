"""A user's program and its files, through the config alone."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from tests.support import ring
from tests.support.roms import ROMS, ROMS_SCALES, roms_table
from tests.workflow.conftest import printed_by
from tests.workflow.test_clusters import BRISK, SCHEDULERS
from tests.workflow.test_outputs import assert_follows_cf
from tlpipe.storage.files import read_csv


def test_a_program_where_paths_have_spaces_quotes_and_dollars(checkout, tmp_path):
    work, start = tmp_path / "it's $HOME", 'a "start" $1.nc'
    work.mkdir()
    shutil.copy(ring.__file__, work)
    X, x = np.random.default_rng(0).normal(2, 3, (2, ring.SIZE))
    ring.write(work / start, [X])
    ring.write(work / "b.nc", [X + x])
    program = f"{shlex.quote(sys.executable)} {{here}}/ring.py 8"
    entry = {
        "nonlinear": f"{program} {{start}} {{output}}",
        "tangent": f"{program} {{trajectory}} {{perturbation}} {{output}}",
        "start": start,
        "perturbed_start": "b.nc",
        "variables": ["x", "shear"],
        "runs": ["optimal"],
        "floor_size": 0,
    }
    (config := tmp_path / "ring.yaml").write_text(yaml.safe_dump({"programs": {"ring": entry}}))
    arguments = "program_ring", "--cores", "2", "--directory", work, "--configfile", config
    checkout.command(*arguments)
    rows = read_csv(work / "results/tables/program_ring.csv")
    assert len(rows) == 3 * 9
    assert max(float(row["relative_error"]) for row in rows) < 1e-13
    assert (work / "results/figures/program_ring.png").exists()
    indices = work / "results/experiments/program_ring/diagnostics/indices.size1.nc"
    assert_follows_cf([indices] * 11, tmp_path)
    assert "Nothing to be done" in checkout.command(*arguments, "--dry-run")


@pytest.fixture(scope="module")
def roms(tmp_path_factory):
    """TLPIPE_TEST_ROMS is the folder for the build, which is used again if it is there."""
    if not (folder := os.environ.get("TLPIPE_TEST_ROMS")):
        pytest.skip("opt in: see docs/external.md")
    if not ROMS.exists():
        pytest.skip("../shared/roms is absent")
    if not Path(folder, "roms_tl").exists():
        subprocess.run([ROMS / "build.sh", folder], check=True)
    return Path(folder).absolute()


@pytest.mark.parametrize("where", ["locally", "slurm"])
def test_real_roms_gives_the_table_of_its_readme(checkout, roms, tmp_path, where):
    if where == "slurm" and not os.environ.get("TLPIPE_TEST_SLURM"):
        pytest.skip("opt in: see docs/clusters.md")
    (tmp_path / "roms").symlink_to(roms)
    (tmp_path / "runs").symlink_to(ROMS / "runs")
    # The manual's own config. To be in the table but not in `all`, a variable has a huge scale.
    manual = (Path(__file__).parents[2] / "docs" / "external.md").read_text()
    entry = yaml.safe_load(re.findall(r"```yaml\n(programs:.*?)```", manual, re.S)[0])["programs"][
        "gyre"
    ]
    entry["variables"] |= ROMS_SCALES | {"ubar": 1e9, "vbar": 1e9}
    if where == "slurm":
        entry |= {"sizes": [1], "runs": ["standard", "optimal"], "threads": 2}
        entry |= {"mem_mb": 900, "runtime": 10}
    (config := tmp_path / "roms.yaml").write_text(yaml.safe_dump({"programs": {"gyre": entry}}))
    arguments = ["program_gyre", "--directory", tmp_path, "--configfile", config]
    if where == "slurm":
        arguments += ["--profile", "profiles/slurm", *BRISK]
        arguments += ["--slurm-init-seconds-before-status-checks", "2"]
        command = sys.executable, "-m", "snakemake", *arguments
        printed = printed_by(checkout.start(*command, program=SCHEDULERS / "one_node_slurm.sh"))
        assert printed.count("COMPLETED: 2 CPU, 900M, 10:00") == 5
    else:
        printed = checkout.command(*arguments, "--cores", "2")
    assert "Warning:" not in printed

    table = {
        (float(r["size"]), r["run"], int(r["iteration"]), r["variable"], float(r["lead_time"])): (
            float(r["similarity"]),
            float(r["relative_error"]),
        )
        for r in read_csv(tmp_path / "results/tables/program_gyre.csv")
    }
    for (run, variable, day), expected in roms_table().items():
        similarity, error = table[1, run, 1, variable, day]
        assert (round(similarity, 4), round(error, 3)) == expected, (run, variable, day)
    for day in 3, 12, 30:
        assert 0.007 <= round(table[1e-4, "floor", 1, "all", day][1], 3) <= 0.009
    if where == "locally":

        def iterates(size, day, digits):
            return [
                round(table[size, "relinearized", k, "all", day][1], digits) for k in range(1, 6)
            ]

        assert iterates(1, 3, 2) == [0.27, 0.13, 0.09, 0.06, 0.05]
        assert iterates(1, 30, 2) == [1.23, 1.80, 1.18, 2.52, 5.95]
        assert iterates(0.25, 12, 3) == [0.238, 0.056, 0.018, 0.009, 0.008]

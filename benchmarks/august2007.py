"""config/august2007.yaml from a mock of its store on the loopback address, to the scorecard.

Run `uv run python benchmarks/august2007.py [CORES]`. It reads all 63 times at T21, and gives the
other studies the sizes of config/quick.yaml. The mock's weather is made up, so the scores show
only that each claim is measured. It works in benchmarks/work/august2007.
"""

import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import yaml
from timing import children_cpu, table

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT))

from tests.support.stores import served, write_august  # noqa: E402

WORK = ROOT / "benchmarks" / "work" / "august2007"


def report(cores: str = "1") -> None:
    shutil.rmtree(WORK, ignore_errors=True)
    (WORK / "resources").mkdir(parents=True)
    for wheel in ROOT.glob("resources/*.whl"):
        (WORK / "resources" / wheel.name).symlink_to(wheel)
    write_august(WORK / "era5.zarr")
    with served(WORK) as server:
        cape = {"analyses": f"{server.address}/era5.zarr", "truncation": 21, "levels": 16}
        (WORK / "mock.yaml").write_text(yaml.safe_dump({"cape": cape}))
        command = [sys.executable, "-m", "snakemake", "scorecard", "thesis_fig2_2", "thesis_fig2_9"]
        command += ["--cores", cores, "--directory", str(WORK), "--configfile", "config/quick.yaml"]
        command += ["config/august2007.yaml", str(WORK / "mock.yaml")]
        subprocess.run(command, cwd=ROOT, env=os.environ | {"no_proxy": "127.0.0.1"}, check=True)

    chunks = server.chunks()
    download = [len(chunks), sum(chunks.values()), server.sent.total() / 1e6, children_cpu()]
    table("The download", "Chunks | Requests for them | MB in all | CPU time (s)", [download])
    with (WORK / "results" / "scorecard.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["id"].startswith("sv_")]
    scores = ([row["id"], row["measured"], row["verdict"]] for row in rows)
    table("Chapter 2 in the scorecard", "Claim | Measured | Verdict", scores)
    if max(chunks.values()) > 1 or not all(row["measured"] for row in rows):
        sys.exit("A chunk was fetched twice, or a claim was not measured.")


if __name__ == "__main__":
    report(*sys.argv[1:])

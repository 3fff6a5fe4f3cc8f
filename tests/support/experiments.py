"""A user's experiment, run in this process and the working directory."""

from pathlib import Path

from tests.support.plans import given, make, plan
from tlpipe import netcdf
from tlpipe.storage.files import read_csv


class Made:
    """All results of the experiment `a`, less its figures."""

    def __init__(self, entry, more=""):
        self.plan = plan(f"experiments: {{a: {{{entry}}}}}\n{more}")
        figures = (
            step for name, step in self.plan.shown.items() if name.startswith("experiment_a")
        )
        needed = {path for figure in figures for path in figure.lineage if path[-4:] != ".png"}
        for path, job in self.plan.jobs.items():
            if job.step.output in needed and path.startswith("results/"):
                make(given(self.plan, path))
        self.rows = read_csv(Path("results/tables/experiment_a.csv"))

    def diagnostic(self, name):
        return netcdf.read(f"results/experiments/experiment_a/diagnostics/{name}.nc")

    def states(self, row, run="control"):
        """Of the control or the perturbed run behind this row of the table."""
        step = self.plan.steps[f"results/experiments/{row['folder']}/indices/{row['run']}.nc"]
        return netcdf.read(step.inputs[run]).state.values

    def increments(self, row):
        data = netcdf.read(f"results/experiments/{row['folder']}/linear/{row['run']}.nc")
        return data.increment.values[int(row["iteration"]) - 1]

# %% [markdown]
# # Tutorial 3: a program with its files
#
# Most real models are programs. They read a start from one file, and write a run to another. Most
# have no tangent linear (TL) code either. You will find out how good a TL model of such a program
# *would* be, and how much a better trajectory would gain, before anyone writes one.

# %%
import subprocess
import sys
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pandas as pd
import xarray as xr
from IPython.display import Image

from tlpipe.external import compare_runs

work = Path(mkdtemp())


def run(command, *arguments):
    """Run a command of this Python's installation in the working directory."""
    words = [Path(sys.executable).with_name(command), *arguments]
    done = subprocess.run(words, cwd=work, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


# %% [markdown]
# ## The program
#
# Ours is a short script, so that you need no compiler. tlpipe never looks inside it. It solves
# Burgers' equation, in which a wave carries itself along and steepens. It is called as
# `burgers.py START HOURS OUTPUT`, and writes the wind `u` every three hours.

# %%
program = """
import sys
import numpy as np
from netCDF4 import Dataset

start, hours, output = sys.argv[1:]
with Dataset(start) as file:
    t, x, u = float(file["time"][0]), file["x"][:], np.array(file["u"][0])

dx, dt, viscosity, records = x[1] - x[0], 108, 4e5, [u]
for step in range(1, round(float(hours) * 3600 / dt) + 1):
    left, right = np.roll(u, 1), np.roll(u, -1)
    u = u + dt * (viscosity * (left - 2 * u + right) / dx**2 - u * (right - left) / (2 * dx))
    if step % 100 == 0:
        records.append(u)

with Dataset(output, "w") as file:
    for name, values, units in ("time", t + 3 * np.arange(len(records)), "h"), ("x", x, "m"):
        file.createDimension(name, len(values))
        file.createVariable(name, "f8", [name]).units = units
        file[name][:] = values
    file.createVariable("u", "f8", ["time", "x"]).units = "m s-1"
    file["u"][:] = records
"""
(work / "burgers.py").write_text(program)

x = np.arange(0, 1e7, 1e5)
control = 20 + 10 * np.sin(2 * np.pi * x / 1e7)
bump = 2 * np.exp(-(((x - 3e6) / 6e5) ** 2))
for name, u in {"start": control, "perturbed_start": control + bump}.items():
    coordinates = {"time": ("time", [0.0], {"units": "h"}), "x": ("x", x, {"units": "m"})}
    start = xr.Dataset({"u": (("time", "x"), [u], {"units": "m s-1"})}, coordinates)
    start.to_netcdf(work / f"{name}.nc")

# %% [markdown]
# ## How does tlpipe read its files?
#
# Run the program once by hand, and ask. `tlpipe inspect` says what it takes for times, members,
# variables and the grid. Check this for your own files before you trust any score.

# %%
run("python", "burgers.py", "start.nc", "48", "control.nc")
print(run("tlpipe", "inspect", "control.nc"))

# %% [markdown]
# ## Score runs that you already have
#
# While a model behaves linearly, a negated perturbation has the negated effect. So three nonlinear
# runs are enough for a first look. While it is small, the relative error of this *opposite* run is
# about twice the one that a TL model would have.

# %%
opposite_start = xr.load_dataset(work / "start.nc")
opposite_start["u"].values -= bump
opposite_start.to_netcdf(work / "opposite_start.nc")
for name in "perturbed", "opposite":
    run("python", "burgers.py", f"{name}_start.nc", "48", f"{name}.nc")

scores = compare_runs(work / "control.nc", work / "perturbed.nc", opposite=work / "opposite.nc")
error = scores.relative_error.sel(variable="all").isel(lead_time=-1).item()
print(f"At the end, the opposite run has a relative error of {error:.2f}.")

# %% [markdown]
# ## Let tlpipe run the program
#
# An entry under `programs` gives the command. tlpipe fills in the words in braces, and `{here}` is
# the working directory.
#
# `tangent: differences` stands in for TL code. One run with a tiny perturbation gives what the
# *standard* TL model would give. With `restart_every`, tlpipe also restarts such runs from the mean
# of the control and the perturbed run, which is the *optimal* trajectory.

# %%
config = f"""
programs:
  burgers:
    nonlinear: "'{sys.executable}' {{here}}/burgers.py {{start}} {{length}} {{output}}"
    tangent: differences
    length: 48
    restart_every: 6
    start: start.nc
    perturbed_start: perturbed_start.nc
    variables: [u]
"""
(work / "burgers.yaml").write_text(config)
run("tlpipe", "init", ".")
run("snakemake", "program_burgers", "--cores", "2", "--configfile", "burgers.yaml")
Image(work / "results/figures/program_burgers.png")

# %% [markdown]
# The numbers behind the figure are in `results/tables/`. Here are the errors at the end.

# %%
table = pd.read_csv(work / "results/tables/program_burgers.csv")
last = table[(table.variable == "all") & (table.lead_time == table.lead_time.max())]
errors = last.set_index("run").relative_error
print(errors.to_string(float_format="{:.2g}".format))
assert errors["optimal"] < errors["standard"] / 5

# %% [markdown]
# The `floor` is the error that stays for a tiny perturbation, and shows that the differences can be
# trusted. So a TL model of this program would have the error of `standard`, and a better trajectory
# would remove most of it.
#
# ## What to try next
#
# - Run the last `snakemake` command again. Nothing is repeated, since nothing has changed.
# - Set `restart_every: 3`. The error of `optimal` falls further.
# - Add `sizes: [0.1, 0.3, 1]`, to see how the error grows with the perturbation.
# - `examples/shallow_water` is a Fortran program with its own TL and adjoint code. Copy its config
#   for a program that has those.

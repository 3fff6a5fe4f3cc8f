# %% [markdown]
# # Tutorial 2: your own model, from a wrong adjoint to a cycled 4D-Var
#
# You will write a small model with its tangent linear (TL) and adjoint code, find a mistake in the
# adjoint, and then put the mended code to work. The model is Lorenz's of 1984. Its three values are
# the strength of the westerly wind, and the two phases of a wave that rides on it.

# %%
import subprocess
import sys
from pathlib import Path
from tempfile import mkdtemp

import numpy as np

import tlpipe
from tlpipe.assessment import assess
from tlpipe.assimilation import cycled_twin
from tlpipe.methods import Trajectory, forecast_sensitivity
from tlpipe.models import load_model

# %% [markdown]
# ## The model's file
#
# A model is a Python file. It needs a time step `dt`, a random `initial_state`, and a `tendency`.
# The `tangent` is the derivative of the tendency, applied to a perturbation. The `adjoint` is its
# transpose. `batched = True` says that the functions can take many states at once, which is faster.
#
# The adjoint below has one wrong sign. Can you see it?

# %%
code = """
import numpy as np

dt, batched = 0.05, True
a, b, F, G = 0.25, 4.0, 8.0, 1.0


def initial_state(rng):
    return rng.normal(size=3)


def tendency(state):
    X, Y, Z = state.T
    return np.array([
        -Y**2 - Z**2 - a * X + a * F,
        X * Y - b * X * Z - Y + G,
        b * X * Y + X * Z - Z,
    ]).T


def tangent(state, perturbation):
    (X, Y, Z), (x, y, z) = state.T, perturbation.T
    return np.array([
        -a * x - 2 * Y * y - 2 * Z * z,
        (Y - b * Z) * x + (X - 1) * y - b * X * z,
        (b * Y + Z) * x + b * X * y + (X - 1) * z,
    ]).T


def adjoint(state, gradient):
    (X, Y, Z), (x, y, z) = state.T, gradient.T
    return np.array([
        -a * x + (Y - b * Z) * y + (b * Y + Z) * z,
        -2 * Y * x + (X - 1) * y + b * X * z,
        -2 * Z * x + b * X * y + (X - 1) * z,
    ]).T
"""
file = Path(mkdtemp(), "lorenz84.py")
file.write_text(code)
print(f"The model is in {file.name}.")

# %% [markdown]
# ## Test the derivatives
#
# In a terminal you would type `tlpipe verify lorenz84.py`. It compares the tangent with finite
# differences, and the adjoint with the tangent. Its exit status is 0 only if both are right.


# %%
def verify():
    command = [Path(sys.executable).with_name("tlpipe"), "verify", file.name]
    done = subprocess.run(command, cwd=file.parent, capture_output=True, text=True, check=False)
    print(done.stdout, done.stderr)
    return done.returncode


assert verify() == 1

# %% [markdown]
# The tangent is right, and the adjoint is wrong in component 2. Components count from 0, so that is
# its last line. That line should hold the coefficients of `z` in the tangent, and the second of
# those is `-b * X`. We mend the sign, and test again.

# %%
file.write_text(code.replace("-2 * Z * x + b * X * y", "-2 * Z * x - b * X * y"))
assert verify() == 0

# %% [markdown]
# ## How long does the TL model hold?
#
# Right code is not enough: a TL model holds only while the perturbation is small. `assess` measures
# that for several sizes, given as shares of the model's natural variability. Panel (g) has the
# answer. The text at the top says whether a better trajectory would help. The warning is only
# about the Lyapunov exponent, which needs a longer run than we have time for here.

# %%
result = assess(file, steps=300, spin_up_steps=400, sizes=[0.03, 0.1, 0.3], points=2, quiet=True)
tlpipe.plot(result)

# %% [markdown]
# ## What the adjoint is for: sensitivity
#
# One adjoint run says how one number at the end of a forecast depends on every value at its start.
# Here the number is the square of the westerly wind, two time units ahead. We use that gradient to
# predict the effect of a large perturbation, and compare the prediction with the true change.

# %%
model, rng = load_model(file), np.random.default_rng(0)
starts = model.run(np.array([model.initial_state(rng) for _ in range(8)]), steps=400)
control = Trajectory.run(model, starts, steps=40)
perturbed = Trajectory.run(model, starts + rng.normal(0, 0.2, starts.shape), steps=40)

found = forecast_sensitivity(control, perturbed, aspect="mean_square", region={"component": [0, 0]})
for run, errors in found.relative_errors.items():
    print(f"{run:>12}: the median relative error is {np.median(errors):.2g}")
assert found.relative_errors["optimal"].max() < 1e-9

# %% [markdown]
# The `standard` adjoint runs about the control, and `two_adjoints` is the mean of one about each
# run. The `optimal` one runs about the mean of the two runs. It is exact, since this model is
# quadratic.
#
# ## Cycled 4D-Var
#
# 4D-Var uses the adjoint to find the start whose run best fits the observations in a window. That
# run then gives the first guess, or *background*, for the next window.
#
# In a *twin experiment*, a run of the model itself is the truth. We observe it every 5 steps with
# an error of 0.3, and use windows of 20 steps. The analyses should be better than the observations.

# %%
cycles = cycled_twin(
    model, starts[:4], steps=400, window_steps=20, observe_every=5, error=0.3, climatology=0.05
)
print(f"The analysis error is {cycles.analysis_error:.2f}, and that of the observations 0.3.")
assert cycles.analysis_error < 0.3
cycles.plot()

# %% [markdown]
# ## The same from a config
#
# For longer work, let the workflow do this. It keeps every result, recomputes only what you
# change, and can use a cluster. A list in a config is a sweep, here over three windows:
#
# ```yaml
# models:
#   lorenz84: {file: lorenz84.py}
# assimilations:
#   twin:
#     model: lorenz84
#     length: 20
#     window: [0.5, 1, 2]
#     observations: {interval: 0.25, error: 0.3}
#     background: {climatology: 0.05}
# ```
#
# Save that as `mine.yaml` in your working directory, beside `lorenz84.py`. Then run:
#
#     snakemake model_lorenz84 assimilation_twin --cores 4 --configfile mine.yaml
#
# ## What to try next
#
# - Put the wrong sign back, and run the 4D-Var again. What does tlpipe say, and how good is the
#   analysis?
# - Add `-0.1 * X**3` to the first tendency, with its derivative. Is `optimal` still exact?
# - If your model is a program that reads and writes files, go on to tutorial 3.

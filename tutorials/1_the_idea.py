# %% [markdown]
# # Tutorial 1: the idea, in Lorenz 96
#
# You will watch a tangent linear (TL) model fail, and then mend it without changing its code.
# The model is Lorenz 96: a ring of 40 values that behave a little like the weather along a
# latitude. One of its time units stands for about five days.
#
# This file is a notebook. Open it in JupyterLab with *Open With → Notebook*, or in any editor that
# knows `# %%` cells. It also runs as a plain script.

# %%
import matplotlib.pyplot as plt
import numpy as np

import tlpipe
from tlpipe.assessment import assess
from tlpipe.methods import Linearization, Trajectory, compare, gauss, relinearize
from tlpipe.models import Lorenz96, TrilinearLorenz96

# %% [markdown]
# ## Two forecasts
#
# We first let the model run for a while, so that it forgets its artificial start. From there we
# make a *control* run, and a second run from a perturbed start. Their difference is the *true
# increment*.

# %%
model, rng = Lorenz96(), np.random.default_rng(0)
start = model.run(model.initial_state(rng), steps=500)
perturbation = model.random_perturbation(rng, norm=5)

control = Trajectory.run(model, start, steps=150)
perturbed = Trajectory.run(model, start + perturbation, steps=150)
increment = perturbed.states - control.states  # by time and value


def show(**fields):
    """Draw each field by position and time, in the colours of the true increment."""
    figure, axes = plt.subplots(1, len(fields), figsize=(9, 3), sharey=True, layout="constrained")
    reach = abs(increment).max()
    for ax, (name, field) in zip(axes, fields.items(), strict=True):
        image = ax.pcolormesh(range(40), control.times, field, cmap="RdBu_r", clim=(-reach, reach))
        ax.set(title=name, xlabel="Position")
    axes[0].set_ylabel("Time (model time units)")
    figure.colorbar(image, ax=axes, label="Increment")


# %% [markdown]
# ## The standard TL model
#
# The TL model predicts the increment from the perturbation and the control run alone. At first the
# two panels agree. Later on, the estimate has the wrong pattern and is far too large.

# %%
standard = Linearization(control).tangent(perturbation)
show(truth=increment, standard=standard)

# %% [markdown]
# The *similarity* puts a number on that. It is the cosine of the angle between the estimate and the
# truth, and we say that a linear model *holds* while it is above 0.7.

# %%
similarity = compare(model, increment, standard).similarity
print(f"The standard TL model holds until t = {control.times[similarity < 0.7][0]:.2f}.")

# %% [markdown]
# ## The same code, about the mean of the two runs
#
# The tendency of Lorenz 96 is quadratic. For a quadratic function, the slope half way between two
# points is exactly that of the chord. So if we linearize about the mean of the two runs, only
# round-off is left.

# %%
optimal = Linearization(control, perturbed).tangent(perturbation)
show(truth=increment, optimal=optimal)

error = compare(model, increment, optimal).relative_error[-1]
print(f"The relative error at the end is {error:.0e}.")
assert error < 1e-12

# %% [markdown]
# ## Without the perturbed run
#
# That needed the perturbed run, which we often do not have. *Relinearization* uses the last linear
# estimate in its place, again and again. Each iteration follows the truth for longer.

# %%
iterates = relinearize(control, perturbation, iterations=8, first_guess=0).increments

figure, ax = plt.subplots(figsize=(5, 3), layout="constrained")
for k, colour in zip([1, 2, 4, 8], plt.cm.viridis([0, 0.3, 0.6, 0.85]), strict=True):
    similarity = compare(model, increment, iterates[k - 1]).similarity
    ax.plot(control.times, similarity, color=colour, label=f"Iteration {k}")
ax.axhline(0.7, color="grey", linestyle=":")
ax.set(xlabel="Time (model time units)", ylabel="Similarity")
legend = ax.legend()

# %% [markdown]
# ## A model that is more than quadratic
#
# With a cubic term, the mean trajectory is good but no longer exact. Averaging the TL model over
# two *Gauss points* between the runs makes it exact again.

# %%
cubic = TrilinearLorenz96()
pair = [Trajectory.run(cubic, X, steps=150) for X in (start, start + perturbation)]
for points in 1, 2:
    estimate = Linearization(*pair, **gauss(points)).tangent(perturbation)
    error = compare(cubic, pair[1].states - pair[0].states, estimate).relative_error[-1]
    print(f"With {points} point(s), the relative error at the end is {error:.0e}.")
assert error < 1e-12

# %% [markdown]
# ## All of it in one call
#
# One pair of runs is only an anecdote. `assess` repeats all this for several starts and sizes of
# perturbation, and says how long each kind of run holds, with a standard error. It tests the
# model's derivatives too. The table is for one iteration and one point, and the figure for all.

# %%
result = assess(cubic, steps=450, sizes=[0.1, 0.3, 1], points=2, quiet=True)
table = result[["regime", "standard_error", "ended_by"]].sel(size=0.3, iteration=1, drop=True)
print(table.to_dataframe())

# %%
tlpipe.plot(result)

# %% [markdown]
# ## What to try next
#
# - Make the perturbation ten times smaller. How much longer does the standard TL model hold?
# - Run for 400 steps, and see the later iterations overflow.
# - Go on to tutorial 2, which does this for a model of your own.

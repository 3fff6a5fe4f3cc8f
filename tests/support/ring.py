"""A user's program: Lorenz 96 by Euler steps, from and to classic NetCDF.

    ring.py STEPS START OUTPUT
    ring.py STEPS TRAJECTORY PERTURBATION OUTPUT
    ring.py -STEPS TRAJECTORY GRADIENT OUTPUT

A step is quadratic and each is stored, so the tangent about the mean of two runs is exact. Like an
ocean model's, the tangent reads a diagnostic from the trajectory: here `shear`.
"""

import sys

import numpy as np
from netCDF4 import Dataset

DT, SIZE = 0.03, 12


def shear(x):
    return np.roll(x, -1) - np.roll(x, 2)


def write(path, states, first=0.0, forcing=8.0, kind="f8"):
    with Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("time", None)
        file.createDimension("site", SIZE)
        time = file.createVariable("time", "f8", ["time"])
        time.units, time.calendar = "days since 2000-02-29", "360_day"
        time[:] = first + DT * np.arange(len(states))
        file.createVariable("forcing", "f8", ["site"])[:] = forcing
        file.createVariable("x", kind, ["time", "site"])[:] = states
        file.createVariable("shear", kind, ["time", "site"])[:] = [shear(x) for x in states]


def read(path):
    with Dataset(path) as file:
        file.set_auto_mask(False)
        return {name: values[:] for name, values in file.variables.items()}


def adjoint(steps, trajectory, gradient, output):
    """It writes backward in time, as many do."""
    states = [gradient["x"][0].astype(float)]
    for k in reversed(range(steps)):
        a, X, S = states[-1], trajectory["x"][k], trajectory["shear"][k]
        of_shear = np.roll(X, 1) * a
        rate = np.roll(S * a, -1) + np.roll(of_shear, 1) - np.roll(of_shear, -2)
        states.append(a + DT * (rate - a))
    write(output, states, kind=gradient["x"].dtype)
    with Dataset(output, "r+") as file:
        file["time"][:], file["shear"][:] = trajectory["time"][::-1], 0


def main(steps, *inputs, output):
    if int(steps) < 0:
        return adjoint(-int(steps), *map(read, inputs), output)
    *trajectory, start = map(read, inputs)
    states = [start["x"][0].astype(float)]
    for k in range(int(steps)):
        x = states[-1]
        if trajectory:
            X, S = trajectory[0]["x"][k], trajectory[0]["shear"][k]
            rate = np.roll(x, 1) * S + np.roll(X, 1) * shear(x)
        else:
            rate = np.roll(x, 1) * shear(x) + start["forcing"]
        states.append(x + DT * (rate - x))
    write(output, states, start["time"][0], start["forcing"], start["x"].dtype)


if __name__ == "__main__":
    main(*sys.argv[1:-1], output=sys.argv[-1])

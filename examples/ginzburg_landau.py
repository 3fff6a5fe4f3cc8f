"""A Fortran model with its own tangent linear and adjoint code. Build it first, in this folder:

gfortran -O2 -shared -fPIC ginzburg_landau.f90 -o ginzburg_landau.so
"""

from ctypes import CDLL
from functools import partial

lib, dt = CDLL(__file__.removesuffix(".py") + ".so"), 0.02


def initial_state(rng):
    return rng.normal(0, 0.5, (32, 2)).copy(order="F")  # so every array is column-major


def call(routine, *arrays):
    routine(*(array.ctypes for array in arrays))
    return arrays[-1]


step, tangent, adjoint = (partial(call, f) for f in (lib.step_nl, lib.step_tl, lib.step_ad))

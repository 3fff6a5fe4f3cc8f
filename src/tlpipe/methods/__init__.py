"""Linear runs of any model, the ways to improve them, and their scores.

The *control* is an unperturbed run, and the *increment* is a perturbed run less the control. A
tangent linear (TL) model estimates the increment. Start with `Trajectory`, `Linearization` and
`compare`.

Arrays are float64, in the units of the model's state. Their last axis is the state, which has
`model.size` values. In a shape, "..." stands for any axes of members, or for none. Times are in the
unit of the model's `dt`.
"""

from tlpipe.methods.ensembles import ensemble_sensitivity, mean_increment
from tlpipe.methods.growth import lyapunov_exponent, singular_values
from tlpipe.methods.indices import Indices, compare
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.lyapunov import LyapunovSpectrum, lyapunov_spectrum
from tlpipe.methods.nonlinear_vectors import NonlinearSingularVectors, nonlinear_singular_vectors
from tlpipe.methods.quadrature import gauss
from tlpipe.methods.relinearization import Iterates, nonnegative, relinearize
from tlpipe.methods.roundoff import GrowthFit, fit_growth
from tlpipe.methods.sensitivity import Sensitivity, forecast_sensitivity
from tlpipe.methods.singular_vectors import SingularVectors, leading_singular_vectors
from tlpipe.methods.stepwise import Stepwise, relinearize_stepwise
from tlpipe.methods.trajectory import Trajectory
from tlpipe.methods.verification import Verification, verify

__all__ = [
    "GrowthFit",
    "Indices",
    "Iterates",
    "Linearization",
    "LyapunovSpectrum",
    "NonlinearSingularVectors",
    "Sensitivity",
    "SingularVectors",
    "Stepwise",
    "Trajectory",
    "Verification",
    "compare",
    "ensemble_sensitivity",
    "fit_growth",
    "forecast_sensitivity",
    "gauss",
    "leading_singular_vectors",
    "lyapunov_exponent",
    "lyapunov_spectrum",
    "mean_increment",
    "nonlinear_singular_vectors",
    "nonnegative",
    "relinearize",
    "relinearize_stepwise",
    "singular_values",
    "verify",
]

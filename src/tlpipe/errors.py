"""Errors that a user can mend. Each message names the cause and the remedy."""


class TlpipeError(Exception):
    """The base class of tlpipe's errors. The workflow prints these without a traceback."""


class InputError(TlpipeError, ValueError):
    """A setting, an argument or a file cannot be used. The message says what to give instead."""


class ConvergenceWarning(UserWarning):
    """An iteration stopped before it met its tolerance, so its result is less accurate."""


class DerivativeWarning(UserWarning):
    """A tangent or an adjoint is wrong, or an operator that must be symmetric is not."""


class BlowUpError(TlpipeError, ArithmeticError):
    """A nonlinear run overflowed. A shorter time step or a smaller perturbation may help."""

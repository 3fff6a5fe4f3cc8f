"""Errors that a user can mend. Each message names the cause and the remedy."""


class TlpipeError(Exception):
    """Base class. The workflow prints these without a traceback."""


class InputError(TlpipeError, ValueError):
    """A setting, argument or file cannot be used."""


class ConvergenceWarning(UserWarning):
    """An iteration gave a result that falls short of what was asked."""


class DerivativeWarning(UserWarning):
    """A tangent or an adjoint is wrong, or an operator that must be symmetric is not."""


class BlowUpError(TlpipeError, ArithmeticError):
    """A nonlinear run left the range of floating-point numbers."""

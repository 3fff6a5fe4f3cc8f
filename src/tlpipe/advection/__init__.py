"""Semi-Lagrangian advection. Equation numbers are those of Tanguay et al. (1997)."""

from tlpipe.advection.rotation import solid_body

__all__ = ["solid_body"]

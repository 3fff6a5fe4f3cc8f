"""Stappers' thesis, chapters 1 and 4: Gaussian quadrature and 4D-Var."""

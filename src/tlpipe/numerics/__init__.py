"""Numerical building blocks. They know no model."""

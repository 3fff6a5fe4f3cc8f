"""Figures of the thesis's chapter 2."""

"""Runs and results as datasets, for the workflow's scripts and for notebooks."""

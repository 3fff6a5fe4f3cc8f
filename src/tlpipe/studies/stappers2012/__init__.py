"""Stappers and Barkmeijer (2012): optimal linearization trajectories."""

"""The figures of Stappers and Barkmeijer (2012)."""

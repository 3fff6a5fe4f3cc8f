"""The published claims, measured from stored results."""

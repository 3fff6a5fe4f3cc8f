"""Two experiments of our own that go beyond Stappers and Barkmeijer (2012)."""

"""The advection experiments. One file holds a run with each of its schemes."""

"""The defaults and limits of 4D-Var that the config, the plan and the library share."""

TOLERANCE = 1e-4  # of the first gradient. Analyses are then far nearer the minimum than the truth
INNER_TOLERANCE = 0.1
MAX_RUNS, MAX_GRADIENTS = 2000, 100  # in one window. The second counts if there is no adjoint
SAMPLES, SAMPLE_STEPS = 2000, 10  # the states of a climatology, and the steps between them
MOST_WITHOUT_ADJOINT = 1000  # values. For each, a gradient takes one tangent linear run

# Every rule at a tiny size, for tests and first tries. The numbers say little.
format_version: 1

lorenz96: {spin_up: 5}
qg: {spin_up: 2}

stappers2012:
  qg_maps: {members: 2, lag: 4}
  qg_pairs: {members: 3, lag: 4, spacing: 1}
  qg_forward: {members: 2, length: 2}
  qg_roundoff: {members: 2, length: 6, transient: 2}
  qg_climate: {length: 5, max_lag: 10}
  l96_forward: {members: 4}
  l96_inverse: {members: 4}
  l96_round_trip: {members: 4}
  l96_propagator: {members: 4, length: 0.4}
  l96_regularized: {members: 4, iterations: 4}
  l96_trilinear: {members: 4, alphas: [0, 0.2]}
  l96_roundoff: {members: 4, length: 10}
  l96_climate: {length: 10, max_lag: 4}
  example1: {steps: 3}
  example2: {steps: 3}
  projection: {members: 4, steps: 10}

quadrature:
  l96_transformed: {members: 4, length: 1, points: 2}
  qg_sensitivity: {members: 1, length: 0.5, iterations: 11}
  l96_remark5: {members: 2, windows: [0.1, 0.4], max_runs: 100}
  l96_impact: {members: 3, outer_loops: 2, leads: [0.2, 1]}
  l96_convergence: {members: 4, windows: [0.1, 0.3], max_runs: 100}

extensions:
  l96_long_window: {members: 4, length: 2, iterations: 10}
  qg_long_window: {members: 1, length: 2, iterations: 3}

further_research:
  moist_physics: {vectors: 1, twin_factors: [0.1]}
  l96_largest_growth: {members: 2, norms: [1, 5], starts: 2}
  qg_largest_growth: {members: 1, length: 0.5, norms: [1, 2], starts: 1}
  qg_resolution: {members: 1, length: 0.5, lag: 0.5, iterations: 3}
  l96_weak: {members: 2, windows: [0.1, 0.2]}
  l96_ensembles: {members: 2, cycles: 10, leads: [0.2, 1]}

tanguay1997:
  rotation1: {steps: 2}
  rotation2: {steps: 1}
  rotation3: {steps: 2}
  tracer: {steps: 2}

cape:
  forecasts: 1
  truncation: 15
  levels: 8
  vectors: 3
  # So short a spin-up leaves CAPE in the tropics alone.
  summer: {times: 8, spin_up_days: 1, box: {south: -8, north: 8, west: 100, east: 125}}

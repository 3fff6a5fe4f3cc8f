# The published sizes. A key that is left out takes the value shown here.
# docs/keys.md explains every key.
format_version: 1
seed: 0

jobs: # how the work is cut up; no result depends on it
  members: null # the most in one job; null splits only ensembles that are slow or large
  segment_seconds: 60 # how often a long integration stores its progress

lorenz96: # durations are in time units, of 5 days each
  size: 40
  forcing: 8.0
  dt: 0.01
  spin_up: 20

qg: # durations are in days, but dt is in seconds
  truncation: 21 # or 42
  hyperdiffusion_days: 8.0
  dt: null # 2400 at T21, 1200 at T42
  spin_up: 100
  analysis: null # files or a Zarr store whose first time replaces the spin-up
  variables: {} # its names for u and v, if they are not recognised

stappers2012:
  qg_maps: {members: 1, length: 2, lag: 100, iterations: 4} # Fig. 1, which draws the first member
  qg_pairs: {members: 300, length: 2, lag: 100, iterations: 4, spacing: 5} # its similarities
  qg_forward: {members: 20, length: 5, lag: 2, iterations: 4} # Fig. 2
  qg_roundoff: {members: 10, length: 300, transient: 10} # Fig. 5
  qg_climate: {length: 365, max_lag: 50} # Fig. A.1
  l96_forward: {members: 50, length: 1, norm: 10, iterations: 5} # Fig. 3
  l96_inverse: {members: 50, length: 0.4, norm: 10, iterations: 4} # Fig. 4
  l96_round_trip: {members: 50, length: 0.6, norm: 10} # section 6.3
  l96_propagator: {members: 50, length: 1} # Fig. 6
  l96_regularized: # Fig. 7; its panel (c) has `continued_to` iterations
    {members: 50, length: 1, norm: 10, iterations: 10, alpha: 8, continued_to: 40}
  l96_trilinear: {members: 50, length: 1, norm: 10, alphas: [0, 0.2, 0.4, 0.6, 0.8, 1]} # Fig. 8
  l96_roundoff: {members: 50, length: 60, transient: 2} # section 6.4.2
  l96_climate: {length: 73, max_lag: 10} # Figs. B.1 and B.3
  example1: {steps: 100} # of 0.1, in the vorticity equation
  example2: {steps: 150} # of 0.02, in the momentum equation
  projection: {members: 50, steps: 200} # equation (43), with steps of 0.05

quadrature: # thesis chapters 1 and 4
  l63_analysis: # Fig. 1.1
    window: 1
    background_error: 2
    correlation_length: 1
    observation_error: 1
    observation_interval: 0.1
    observation_spacing: 3
  l63_relinearization: {length: 0.4, norm: 5, iterations: 4} # Fig. 1.2
  l96_transformed: {members: 50, length: 4, norm: 10, points: 5, per_step: true} # Fig. 4.1
  qg_sensitivity: {members: 1, length: 2, lag_hours: 8, iterations: 51} # Fig. 4.2
  l96_remark5: # remark 5, and extensions_convergence
    {members: 50, windows: [0.2, 0.4, 0.6], norm: 10, trust_radius: 10, max_runs: 1200}
  l96_impact: # extensions_impact
    members: 20
    window: 0.2
    background_error: 1
    correlation_length: 1
    observation_error: 0.5
    observation_interval: 0.1
    observation_spacing: 2
    outer_loops: 4
    leads: [0.2, 0.4, 0.6, 1, 1.5, 2, 3]
  l96_convergence: # extensions_convergence
    members: 50
    windows: [0.1, 0.2, 0.3, 0.4, 0.6]
    background_error: 1.5
    correlation_length: 1
    observation_error: 0.5
    max_runs: 600
    tolerance: 1.0e-4

extensions: # extensions_relinearization
  l96_long_window:
    {members: 50, length: 5, norm: 10, iterations: 130, alpha: 8, tolerances: [10, 1, 0.1, 0.01, 1.0e-6]}
  qg_long_window:
    {members: 2, length: 8, lag: 2, iterations: 48, alpha: 1.6, tolerances: [1, 0.01, 1.0e-6]}

further_research: # thesis section 5.2; not part of `all`
  moist_physics: {condensation_hours: 4, vectors: 3, twin_factors: [0.1, 0.3, 3]} # item 1, with `cape`
  l96_largest_growth: {members: 20, length: 0.4, norms: [0.5, 1, 2, 5, 10], starts: 8} # item 2
  qg_largest_growth: {members: 5, length: 2, norms: [1, 2, 4], starts: 2}
  qg_resolution: {members: 5, length: 2, lag: 2, iterations: 6, hyperdiffusion_days: 2} # item 3
  l96_weak: # item 4
    members: 30
    windows: [0.1, 0.2, 0.3, 0.4, 0.6]
    bias: 2
    bias_correlation_length: 10
    background_error: 1
    correlation_length: 1
    observation_error: 0.5
    observation_interval: 0.1
    observation_spacing: 1
    max_runs: 600
  l96_ensembles: # item 6
    members: 50
    ensemble_size: 40
    cycles: 200
    observation_interval: 0.05
    observation_spacing: 2
    observation_error: 1
    inflation: 1.03
    localization: 6
    leads: [0.2, 0.5, 1, 1.5, 2]

models: {} # your own: see docs/your-model.md and config/examples.yaml
experiments: {} # your own: see docs/experiments.md
assimilations: {} # your cycled 4D-Var: see docs/assimilation.md
comparisons: {} # your runs as NetCDF files: see docs/external.md
programs: {} # your commands that make such runs: see docs/programs.md

tanguay1997: # the grid length is 1 degree, and a step is 1 hour
  fourier: {omega: 0.9, d_omega: 0.09, hours: 6} # Fig. 2
  rotation1: # Figs. 3 and 4
    scheme: linear # or lagrange, or spline
    reference: spline
    centre: {lon: 180, lat: 0}
    width_km: 5000
    courant: 0.9
    d_courant: 0.2
    steps: 6
    pole: {lon: 0, lat: 90}
  rotation2: # Figs. 5 to 7 and A1, and extensions_sl_quadrature
    scheme: lagrange
    reference: spline
    centre: {lon: 180, lat: 0}
    width_km: 1250
    courant: 0.9
    d_courant: 0.2
    steps: 3
    pole: {lon: 0, lat: 90}
  rotation3: # Figs. 8 and 9
    scheme: lagrange
    reference: spline
    centre: {lon: 200.0535, lat: 0} # π + 0.35 radians
    width_km: 1250
    courant: 1
    d_courant: 0.1
    steps: 3
    pole: {lon: 180, lat: 0}
  tracer: # Figs. 10 and 11
    scheme: lagrange
    reference: spline
    centre: {lon: 195, lat: 45}
    width_km: 1250
    courant: 1
    d_courant: 0.04
    steps: 12

cape: # thesis chapter 2; docs/cape.md. config/august2007.yaml has the thesis's own period
  series: null # in the figures, summer or analysis; null is summer unless a key after `summer` is changed
  summer: # simulated. It also takes truncation, levels, diffusivity and vectors from below
    box: {south: 55, north: 65, west: 10, east: 30}
    times: 63 # 6 h apart
    spin_up_days: 24
    energy_every: 5 # the total-energy vectors are for every fifth time; 1 gives all
  physics: false # whether the forecasts from the analyses have the summer's physics
  analyses: null # NetCDF or GRIB files, a glob or a Zarr store; null takes ERA5 for 2 January 1959
  start: null # the first and the last of their times to use, such as 2007-08-15T00:00
  end: null # a date alone includes that day
  variables: {} # their names for u, v, t, z, q or r, if those are not recognised
  forecasts: 4 # without analyses: how many 6-hourly forecasts continue the series
  box: {south: -40, north: -22, west: 135, east: 160}
  truncation: 42
  levels: 16
  diffusivity: 10.0 # of the vertical diffusion at the ground, in m2 s-1
  vectors: 10
  case: null # the time of Figs. 2.3 to 2.5 and 2.10; null takes the most sensitive
  periods: null # of Fig. 2.9; null cuts a long series into as many as four

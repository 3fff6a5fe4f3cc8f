# What an adjoint is for, on the quasi-geostrophic model. See docs/adjoints.md.
#
#     snakemake experiment_europe assimilation_globe --cores 8 --configfile config/adjoints.yaml
format_version: 1

experiments:
  europe:
    model: qg
    members: 3
    length: 6 # days
    interval: 0.25
    norm: 2 # m/s
    perturbation: [climatology, random, singular_vector, bred]
    runs: standard
    sensitivity: # of the streamfunction at 500 hPa over western Europe
      aspect: mean
      region: {level: 500, lat: [40, 60], lon: [350, 20]}
    singular_vectors: # that bring most kinetic energy to the North Atlantic and Europe in two days
      count: 3
      length: 2
      region: {lat: [35, 70], lon: [320, 30]}
    lyapunov: {count: 5, length: 100}

assimilations: # see docs/assimilation.md
  globe:
    model: qg
    members: 2
    length: 4 # days: enough to see it work, but not for its errors to settle
    window: [0.5, 1]
    observations: {interval: 0.25, spacing: 13, error: 2.0e+6} # of the streamfunction, in m2/s
    background: {climatology: 0.02}

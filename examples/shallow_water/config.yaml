# A Fortran program with its tangent linear and adjoint code. docs/programs.md describes the keys.
#
#   examples/shallow_water/build.sh
#   snakemake program_jets program_jets_bare --cores 2 --configfile examples/shallow_water/config.yaml
programs:
  jets:
    nonlinear: &nonlinear "{here}/examples/shallow_water/nonlinear.sh {start} {length} {output}"
    tangent: "{here}/examples/shallow_water/linear.sh tangent {trajectory} {perturbation} {output}"
    adjoint: "{here}/examples/shallow_water/linear.sh adjoint {trajectory} {gradient} {output}"
    length: 720 # steps of 20 minutes
    start: examples/shallow_water/start.nc
    increment: examples/shallow_water/increment.nc
    variables: &energy {u: 1, v: 1, h: 10} # 10 m of height have the energy of 1 m/s
    data: &data [examples/shallow_water/shallow_water, examples/shallow_water/settings.nml]
    sizes: [0.1, 1]
    sensitivity: {aspect: mean_square, variable: v, region: &box {x: [3000, 5000], y: [3000, 5000]}}
    singular_vectors: {count: 3, length: 216, region: *box}
    runtime: 5

  # The same program, as if it had no linear code.
  jets_bare:
    nonlinear: *nonlinear
    tangent: differences
    length: 720
    restart_every: 18 # as often as the trajectory is stored
    start: examples/shallow_water/start.nc
    increment: examples/shallow_water/increment.nc
    variables: *energy
    data: *data
    runtime: 5

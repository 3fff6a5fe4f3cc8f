# The results beside this file are what release bca9a81 made of it. ring.py is that of tests/support.
models:
  switch: {file: examples/on_off_switch.py, steps: 130, spin_up_steps: 20, members: 2, sizes: [1.0e-20, 0.001, 2], iterations: 2, points: 3, singular_values: 0}
comparisons:
  ring:
    control: inputs/control.nc
    perturbed: inputs/perturbed.nc
    linear: {tl: inputs/tl.nc}
    variables: {x: 2, shear: 3}
programs:
  ring:
    nonlinear: '"$PYTHON" {here}/ring.py 20 {start} {output}'
    tangent: '"$PYTHON" {here}/ring.py 20 {trajectory} {perturbation} {output}'
    start: inputs/a.nc
    perturbed_start: inputs/b.nc
    variables: {x: 1, shear: 0}
    runs: {standard: {}, relinearized: {iterations: 2}, quadrature: {points: 2}, opposite: {}}

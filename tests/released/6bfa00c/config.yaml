# The results beside this file are what release 6bfa00c made of it, in a directory from `tlpipe init`.
models:
  switch: {file: examples/on_off_switch.py, steps: 20, spin_up_steps: 20, members: 2, sizes: [0.1, 1], iterations: 2, points: 2}
experiments:
  small:
    model: {name: lorenz96, size: 6, spin_up: 1}
    members: 2
    length: 1
    interval: 0.1
    norm: 3
    runs:
      optimal: {}
      relinearized: {iterations: 2, relaxation: 0.5}
      quadrature: {points: 1}

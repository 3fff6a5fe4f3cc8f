# Other people's models. They need pyqg-jax 0.8.1 and jcm 3.0.0, which tlpipe does not install.
models:
  pyqg:
    file: examples/pyqg.py
    steps: 300
    spin_up_steps: 15000
    members: 2
    sizes: [0.1, 1]
    iterations: 2
    points: 1
    singular_values: 0
  speedy:
    file: examples/speedy.py
    steps: 48
    spin_up_steps: 2880
    members: 2
    sizes: [0.003, 0.03, 0.3]
    iterations: 2
    points: 2
    singular_values: 0

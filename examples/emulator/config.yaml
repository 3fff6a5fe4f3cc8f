# python examples/emulator/train.py
# snakemake experiment_emulators --cores 8 --configfile examples/emulator/config.yaml
format_version: 1

models:
  convolutional:
    file: examples/emulator/convolutional.py
    data: examples/emulator/convolutional.pt
    steps: 100
  dense:
    file: examples/emulator/dense.py
    data: examples/emulator/dense.pt
    steps: 100

experiments:
  emulators:
    model: lorenz96
    norm: [0.1, 10]
    linear_model: [lorenz96, convolutional, dense]
    length: 3
    interval: 0.05
    runs: [standard, optimal]
    fields: {point: {norm: 0.1}, lead_time: 1.5}

# snakemake model --cores 8 --configfile config/examples.yaml
format_version: 1

models:
  ks: {file: examples/kuramoto_sivashinsky.py, steps: 2500, spin_up_steps: 4000, members: 4}
  switch: {file: examples/on_off_switch.py, steps: 800}

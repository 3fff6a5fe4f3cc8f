"""From a config to the tasks that the rules run. Snakemake imports this, so it stays light."""

"""What the rules need to know before any job runs: each file's settings, stamp and cost.

Snakemake imports this, so it stays light.
"""

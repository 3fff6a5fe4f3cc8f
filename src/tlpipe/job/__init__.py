"""What every script of the workflow shares: reading, stamping, logging and resuming."""

"""What every job of the workflow shares: its process, its log, its files, and resuming."""

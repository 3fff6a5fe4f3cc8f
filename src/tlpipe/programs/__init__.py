"""Running the commands of a user's program: see docs/programs.md."""

"""How the plan's tasks are cut into jobs and run. Nothing here decides a number."""

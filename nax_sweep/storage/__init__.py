"""The `out` folder: the plan, the tasks, their results and the tables."""

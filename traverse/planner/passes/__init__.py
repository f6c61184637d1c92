"""The passes of the planner. `optimizer.PASSES` lists them in the order in which they run."""

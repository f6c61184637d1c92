"""Steps that join parts of a pattern. Only the planner adds them."""

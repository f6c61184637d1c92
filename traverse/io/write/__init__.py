"""Writing the whole graph to a file."""

"""Steps that start traversers."""

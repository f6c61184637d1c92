"""Steps that collect values beside the results."""

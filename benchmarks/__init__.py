"""traverse beside its peers, on the same data, with equal answers checked."""

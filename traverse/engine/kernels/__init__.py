"""Array operations that several steps share."""

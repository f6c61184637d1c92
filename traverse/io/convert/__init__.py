"""Converting results to tables, networks, pictures and text."""

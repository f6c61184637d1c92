"""Searching a quadtree, as the start of a traversal."""

"""Quadtrees that live in the graph: `quad` vertices, joined to their contents by `sub` edges."""

"""Changing the graph atomically."""

"""Batches of traversers, and running a plan of steps over them."""

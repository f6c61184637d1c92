"""The recommenders, one to a module."""

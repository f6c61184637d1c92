"""The activation models, one to a module."""

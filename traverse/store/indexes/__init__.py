"""Indexes, which all implement `Index` in `base.py`."""

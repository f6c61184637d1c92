"""Decoded records in memory, which all reads go through."""

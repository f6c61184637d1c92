"""Ordered key-value stores that traverse runs on. Private to traverse."""

"""Inverted indexes of the words in vertices' properties."""

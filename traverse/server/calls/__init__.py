"""The protocol of `traverse.connect`: method calls as data."""

"""The forms that a graph or a table takes in JSON."""

"""What Gremlin does to single values, in plain Python. Steps map these over columns."""

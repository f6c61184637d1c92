"""`traverse.connect`: a graph whose methods run on a server."""

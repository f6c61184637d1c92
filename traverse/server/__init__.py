"""Serving a graph to other processes. Only `server.py` may be imported without the extra."""

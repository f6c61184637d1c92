"""Run gremlinpython code on a traverse graph, in this process.

Example:
    >>> import traverse
    >>> from gremlin_python.process.anonymous_traversal import traversal
    >>> g = traversal().with_(Connection(traverse.open()))
    >>> g.add_v("person").property("name", "Ann").value_map().next()
    {'name': ['Ann']}
"""

from traverse.errors import requires_extra

with requires_extra("gremlin", "traverse.gremlin"):
    from traverse.gremlin.connection import Connection

__all__ = ["Connection"]

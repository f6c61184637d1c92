"""The graph on an ordered key-value store. `docs/format.md` describes the bytes.

Inside the store an element is known by its *number*: a dense integer, never reused.
"""

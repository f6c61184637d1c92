"""Every type of index."""

from traverse.store.indexes.base import Index
from traverse.store.indexes.property_index import PropertyIndex
from traverse.store.indexes.quadtree.index import QuadtreeIndex
from traverse.store.indexes.text.index import TextIndex
from traverse.store.indexes.vector.index import VectorIndex

INDEX_TYPES: tuple[type[Index], ...] = (PropertyIndex, QuadtreeIndex, TextIndex, VectorIndex)
"""In the order of rebuilding. A quadtree's cells have properties, which must be indexed too."""

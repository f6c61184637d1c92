"""Sizes of pages, chunks and batches. Read them at the time of use: tests shrink them."""

# Part of the stored format. A page holds 2**bits consecutive numbers.
ADJACENCY_PAGE_BITS = 3
PROPERTY_PAGE_BITS = 6
EDGE_PAGE_BITS = 7

# Policy: any values read any store.
INLINE_EDGES = 256
"""A vertex with more edges than this in a page has them moved to chunks."""
CHUNK_EDGES = 2048
"""The most edges in one chunk."""
CHUNK_POSTINGS = 128
"""A chunk of a word's postings splits off so many once it has half as many again."""
INLINE_VALUE = 256
"""A longer property value gets a record of its own."""
VECTOR_BLOCK = 1 << 21
"""About how many numbers one cached matrix of a vector index holds, if the cache is small."""
CELL_MEMBERS = 64
"""A quadtree cell with more splits. Cells that hold half as many between them merge."""
SEGMENT_BITS = 16
"""Where most elements have been removed, a scan finds the others in runs of 2**bits numbers."""
FILL_PAGES = 4096
"""The most pages decoded into the cache at once."""
SHARED_CACHE_PAGES = 4096
"""A snapshot stops sharing the newest commit's cache once about so many pages have been written."""

BATCH_ROWS = 1 << 18
"""The most rows that a step passes on at once."""
FIRST_BATCH_ROWS = 256
"""Streams start with a batch this small, so that `limit` and `next` do little work."""
FEW_VALUES = 2048
"""Up to so many values are read one by one, and strings among them become Python objects."""
DENSE_EDGES = 4096
"""A hop over fewer edges than this does not use SciPy's loops."""
FEW_EDGES = 2048
"""Following so many edges costs about as much as one more step does, so no join could pay."""
BARRIER_ROWS = 1 << 21
"""How many rows a reducing step collects before it condenses them."""
WRITE_ROWS = 1 << 18
"""How many elements a write encodes at once."""
SPILL_BYTES = 64 << 20
"""A transaction larger than this goes to disk before it commits, under an undo journal."""

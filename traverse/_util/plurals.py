"""Counts with their nouns, for messages."""


def count_of(count: int, noun: str) -> str:
    plural = f"{noun.removesuffix('ex')}ices" if noun.endswith("vertex") else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"


def describe_size(vertices: int, edges: int) -> str:
    return f"{count_of(vertices, 'vertex')}, {count_of(edges, 'edge')}"

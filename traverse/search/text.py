"""Ranking by BM25, as SQLite's FTS5 computes it."""

import math
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from traverse._util.arrays import NO_ROWS
from traverse.engine.kernels.vertex_map import DenseVertexMap
from traverse.engine.kernels.vertex_sums import VertexSums
from traverse.errors import InvalidType
from traverse.search.base import SearchRequest
from traverse.steps.barrier.stage import ScoredVertices
from traverse.store import TextIndex, View

_K1, _B = 1.2, 0.75
_LEAST_IDF = 1e-6  # for a word in half of the documents or more, so that every score is positive
_NOTHING = ScoredVertices(NO_ROWS, np.empty(0))


def search_text(request: SearchRequest) -> ScoredVertices:
    if not isinstance(request.query, str):
        raise InvalidType(f"the text index {request.name!r} is searched with a string")
    scorer, view = _TermScorer(request.name, request.scope.view), request.scope.view
    words = TextIndex.query_words(view, request.name, request.query)
    terms = dict.fromkeys(words, False)
    if request.prefix and words and words[-1] not in words[:-1]:
        terms[words[-1]] = True
    found: dict[str, ScoredVertices] = {}
    for word, is_prefix in terms.items():
        request.scope.check_limits("search()")
        stem, scored = scorer.score(word, is_prefix)
        if len(scored.vertices):
            found[word + "*" if is_prefix else stem] = scored  # words with one stem count once
        elif request.all_words:
            return _NOTHING
    matches = _add_up(list(found.values()), request.all_words, view)
    if request.among is None:
        return matches
    (allowed := DenseVertexMap(view.graph.vertex_limit)).add(request.among)
    is_allowed = ~allowed.lacks(matches.vertices)
    return ScoredVertices(matches.vertices[is_allowed], matches.scores[is_allowed])


def _add_up(terms: list[ScoredVertices], needs_all: bool, view: View) -> ScoredVertices:
    if len(terms) < 2:
        return terms[0] if terms else _NOTHING
    if needs_all:
        vertices = min((term.vertices for term in terms), key=len)
        scores = np.zeros(len(vertices))
        for term in terms:
            rows = term.vertices[:-1].searchsorted(vertices)
            has_term = term.vertices.take(rows) == vertices
            vertices, scores = vertices[has_term], (scores + term.scores.take(rows))[has_term]
        return ScoredVertices(vertices, scores)
    sums = VertexSums(view)
    for term in terms:
        sums.add(*term)
    return ScoredVertices(*sums.totals())


class _TermScores(NamedTuple):
    stem: str
    scored: ScoredVertices
    """In order of vertex."""

    @property
    def nbytes(self) -> int:
        return self.scored.nbytes


class _TermScorer:
    """Gives what one word of a query adds to each vertex. The cache keeps that until a write."""

    def __init__(self, name: str, view: View) -> None:
        self._name, self._view = name, view

    def score(self, word: str, is_prefix: bool) -> _TermScores:
        compute = partial(self._compute, word, is_prefix)
        return self._view.derive((word, is_prefix), TextIndex.dependencies(self._name), compute)

    def _compute(self, word: str, is_prefix: bool) -> _TermScores:
        (found,) = self._view.search(TextIndex.postings, self._name, word, is_prefix)
        vertices, (counts, lengths, stems) = found.numbers, found.columns
        if not len(vertices):
            return _TermScores(word, _NOTHING)
        documents, words = found.summary or self._visible_totals
        idf = math.log((documents - len(vertices) + 0.5) / (len(vertices) + 0.5))
        saturation = lengths * (_K1 * _B * documents / words) + (_K1 * (1 - _B) + counts)
        scores = counts * ((idf if idf > 0 else _LEAST_IDF) * (_K1 + 1)) / saturation
        return _TermScores(stems[0], ScoredVertices(vertices, scores))

    @cached_property
    def _visible_totals(self) -> tuple[int, int]:
        """Under a strategy, hidden documents must not show in the scores either."""
        (found,) = self._view.search(TextIndex.documents, self._name)
        return len(found.numbers), int(found.columns[0].sum())

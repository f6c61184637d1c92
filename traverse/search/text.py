"""Ranking by BM25, as SQLite's FTS5 computes it."""

import math
from functools import partial

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, group
from traverse.engine.kernels.vertex_map import DenseVertexMap
from traverse.engine.kernels.vertex_sums import VertexSums
from traverse.errors import InvalidType
from traverse.search.base import SearchRequest
from traverse.steps.barrier.stage import ScoredVertices
from traverse.store.format.catalog import VERTEX
from traverse.store.indexes.text.definition import TEXT_INDEX, TextDefinition
from traverse.store.indexes.text.postings import EVERY_DOCUMENT
from traverse.store.indexes.text.records import TextRecords, Totals
from traverse.store.indexes.text.words import (
    accented_forms_key,
    list_stems,
    query_words,
    without_accents,
)
from traverse.store.view import View

_K1, _B = 1.2, 0.75
_LEAST_IDF = 1e-6  # for a word in half of the documents or more, so that every score is positive
_NOTHING = ScoredVertices(NO_ROWS, np.empty(0))


def search_text(request: SearchRequest) -> ScoredVertices:
    if not isinstance(request.query, str):
        raise InvalidType(f"the text index {request.name!r} is searched with a string")
    scorer, view = _TermScorer(request.name, request.scope.view), request.scope.view
    words = query_words(request.query, scorer.language)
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
    (allowed := DenseVertexMap(view.cache.vertex_limit)).add(request.among)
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


class _TermScorer:
    """Gives what one word of a query adds to each vertex. The cache keeps that until a write."""

    def __init__(self, name: str, view: View) -> None:
        self._view = view
        self._totals: Totals | None = None
        definition = TextDefinition(**view.catalog.definitions[TEXT_INDEX][name])
        self._records, self.language = TextRecords(name, definition), definition.language

    def score(self, word: str, is_prefix: bool) -> tuple[str, ScoredVertices]:
        """Return the word's stem, and its scores in order of vertex."""
        return self._view.derive_entry(
            self._records.family, (word, is_prefix), lambda: self._compute(word, is_prefix)
        )

    def _compute(self, word: str, is_prefix: bool) -> tuple[tuple[str, ScoredVertices], int]:
        view, records = self._view, self._records
        stem, words = self._find_forms(word, self.language) if self.language else (word, [word])
        word = without_accents(word)
        lists = [
            records.read_postings(view, x) for x in words if not (is_prefix and x.startswith(word))
        ]
        lists += [records.read_postings_from(view, word)] if is_prefix else []
        postings = self._keep_visible(lists[0] if len(lists) == 1 else np.concatenate(lists))
        scored = (
            self._score_postings(postings, len(lists) > 1 or is_prefix)
            if len(postings)
            else _NOTHING
        )
        return (stem, scored), scored.nbytes

    def _find_forms(self, word: str, language: str) -> tuple[str, list[str]]:
        """Return a word's stem, and all words that share a stem with one of its spellings."""
        read = partial(self._records.read_words_with_stem, self._view)
        spellings = sorted({word, without_accents(word), *read(accented_forms_key(word))})
        stems = [stem for stem, _ in list_stems(spellings, language)[: len(spellings)]]
        return min(stems), sorted({*spellings, *(x for stem in set(stems) for x in read(stem))})

    def _score_postings(self, postings: Array, may_repeat: bool) -> ScoredVertices:
        counts: Array = postings["count"].astype(np.float64)
        vertices, lengths = postings["vertex"].astype(np.int64), postings["length"]
        if may_repeat:
            first, groups = group(vertices)
            vertices, lengths, counts = vertices[first], lengths[first], np.bincount(groups, counts)
        documents, words, _ = self._read_totals()
        idf = math.log((documents - len(vertices) + 0.5) / (len(vertices) + 0.5))
        saturation = lengths * (_K1 * _B * documents / words) + (_K1 * (1 - _B) + counts)
        return ScoredVertices(
            vertices, counts * ((idf if idf > 0 else _LEAST_IDF) * (_K1 + 1)) / saturation
        )

    def _read_totals(self) -> Totals:
        """Under a strategy, hidden documents must not show in the scores either."""
        if not self._view.is_restricted:
            return self._records.read_totals(self._view)
        if self._totals is None:
            shown = self._keep_visible(self._records.read_postings(self._view, EVERY_DOCUMENT))
            self._totals = Totals(len(shown), int(shown["length"].sum()))
        return self._totals

    def _keep_visible(self, postings: Array) -> Array:
        view = self._view
        return postings[view.shows(VERTEX, postings["vertex"])] if view.is_restricted else postings

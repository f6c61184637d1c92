"""A ridge filter on the graph of likes: spreading whose later pulses correct the earlier ones."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from traverse._util import validation
from traverse._util.arrays import NO_ROWS, Array, largest_with_ties, slices
from traverse.datatypes.elements import IN, OUT
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.vertex_sums import VertexSums
from traverse.errors import InvalidValue, LimitExceeded
from traverse.recommend.base import Reasons, ScoringInput, join_reasons
from traverse.recommend.likes import LikesRecommender, invert_powers
from traverse.recommend.likes_matrix import LikesMatrix, matrix_of_everyone, read_matrix
from traverse.recommend.paths import sum_by_vertex
from traverse.recommend.settings import Setting, doubled, stepped
from traverse.steps.barrier.stage import ScoredVertices

_RANGES = {
    "shrink": (0, 1e12),
    "alpha": (0, 5),
    "beta": (0, 5),
    "gamma": (-5, 5),
    "tolerance": (1e-14, 0.5),
}
_MOST_COLUMNS, _MOST_CELLS = 16, 1 << 23
_FEW_LIKES, _TOLERANCE_FOR_FEW = 2000, 1e-10
_LEAST_TOLERANCE_IN_32_BITS = 1e-4
_MOST_ITERATIONS = 2000


@dataclass(frozen=True, repr=False)
class GraphFilter(LikesRecommender):
    """Recommend by ridge regression from items to items, solved on the live graph.

    It ranks best of all the models, and needs no training. With X for the matrix of people by
    items, Dp and Di for their degrees, and x for the row of the person, group or basket:

        N = Dp^−alpha · X · Di^−beta        G = NᵀN
        scores = x · Di^−gamma · G · (G + shrink·I)⁻¹ · Di^gamma

    This is the regression of "Embarrassingly Shallow Autoencoders for Sparse Data" by Harald Steck,
    with the degree scaling of graph filters. Scores can be negative. A query takes five to ten
    iterations, each of which crosses every like twice. On a large graph, set `neighbours`.

    Args:
        likes: The label of the edges from people to items. It may also be a list of labels, or a
            dict of what each label counts for. A label that counts below 0 is a dislike.
        shrink: The strength of the regularisation, above 0. More makes it like `RP3beta`.
        alpha: How strongly to discount very active people, from 0 to 5.
        beta: How strongly to discount popular items inside the filter, from 0 to 5.
        gamma: How much to favour rare items as evidence, and popular items as candidates.
        neighbours: If given, X has only the rows of this many people, those most like the one who
            asks. The cost then does not grow with the graph, at some loss of quality.
        tolerance: The error at which the iterations stop, as a share of the size of the scores.
        weighted: Whether X holds the weights of the edges instead of their counts.
        min_weight: Edges below this weight are not likes, but their items still count as seen.
        dislike_below: An edge of `likes` below this weight is a dislike. A person's own dislikes
            lower the scores of similar items, and other people's are not followed.
        half_life: A person's own edge counts half for each such time that it is older than their
            newest. It is a `timedelta`, or a number on the scale of `time`.
        time: The edge property that `half_life` reads, which holds numbers or dates.
        cap: The most edges to follow from one vertex. With `neighbours`, it bounds what hubs cost.
        seed: Chooses the edges that `cap` follows.

    Raises:
        InvalidType: If a label is not a string, or `weighted` is not a `bool`.
        InvalidValue: If a number is out of range, such as a `shrink` of 0.

    Example:
        >>> import traverse
        >>> from traverse.recommend import GraphFilter
        >>> g = traverse.example_graph()
        >>> best = g.V("ann").recommend(GraphFilter("likes")).top(2).scored()
        >>> [(film.id, round(score, 3)) for film, score in best]
        [('moss', 0.165), ('comet', 0.06)]
    """

    shrink: float = 1.0
    alpha: float = 0.4
    beta: float = 0.3
    gamma: float = 0.2
    _: KW_ONLY
    neighbours: int | None = None
    tolerance: float = 0.002

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, (least, most) in _RANGES.items():
            self._check_number(name, least, most)
        if not self.shrink:
            raise InvalidValue("shrink must be more than 0")
        if self.neighbours is not None:
            validation.require_integer(self.neighbours, "neighbours", 1)

    def _settings(self) -> list[Setting]:
        powers = [stepped(name, 0.1, *_RANGES[name]) for name in ("beta", "gamma", "alpha")]
        return [doubled("shrink"), *powers, *super()._settings()]

    def _explain(self, are_items: bool, keeps_seen: bool) -> list[str]:
        who = "everyone" if self.neighbours is None else f"the {self.neighbours} most alike people"
        return [
            *(step.describe() for step in (() if are_items else self._liked())),
            f"conjugate gradients over the likes of {who}, along {self._hop(OUT).describe()}",
        ]

    def _score_candidates(self, request: ScoringInput) -> ScoredVertices:
        return next(self._score_each([request]))

    def _is_answer(self, found: ScoredVertices) -> bool:
        return bool(found.scores.max(initial=0) > 0)

    def _score_each(self, requests: Sequence[ScoringInput]) -> Iterator[ScoredVertices]:
        """Solve for several requests at once if they share a matrix. That is twice as fast."""
        solver, profiles = None, list(map(self._read_profile, requests))
        at = 0
        while at < len(requests):
            scope = requests[at].scope
            if not len(profiles[at].vertices):  # a new user need not wait for the matrix
                yield profiles[at]
                at += 1
                continue
            if solver is None or self.neighbours:
                solver = _Solver(self, self._read_matrix(profiles[at], scope), scope)
            part = slice(at, at + (1 if self.neighbours else solver.width))
            for request, scores in zip(requests[part], solver.score(profiles[part]), strict=True):
                reached = scores.nonzero()[0]
                found = ScoredVertices(solver.matrix.items.take(reached), scores.take(reached))
                yield request.drop_excluded(found)
            at = part.stop

    def _split_scores(self, request: ScoringInput, items: Array, via: bool) -> Reasons:
        profile, scope = self._read_profile(request), request.scope
        solver = _Solver(self, self._read_matrix(profile, scope), scope)
        (scores,) = solver.score([profile])
        rows, columns = solver.matrix.find_columns(items)
        split = solver.split_by_person if via else solver.split_by_item
        found = split(profile, columns)
        # Each solve has its own small error. Spread that over the shares, so that they add up.
        owners = columns.searchsorted(found.items)
        sums, sizes = (np.bincount(owners, x, len(rows)) for x in (found.shares, abs(found.shares)))
        errors = np.divide(scores[columns] - sums, sizes, np.zeros(len(rows)), where=sizes > 0)
        shares = found.shares + abs(found.shares) * errors[owners]
        return Reasons(items[rows][owners], found.reasons, shares)

    def _read_profile(self, request: ScoringInput) -> ScoredVertices:
        """Return x. Someone with nothing but dislikes gives no lead, and so has no profile."""
        steps = () if request.are_items else self._liked()
        profile = sum_by_vertex(steps, request.start(), request.scope)
        has_like = request.are_items or profile.scores.max(initial=0) > 0
        return profile if has_like else ScoredVertices(NO_ROWS, np.empty(0))

    def _read_matrix(self, profile: ScoredVertices, scope: ExecutionScope) -> LikesMatrix:
        if self.neighbours is None:
            may_round = self.tolerance >= _LEAST_TOLERANCE_IN_32_BITS
            return matrix_of_everyone(self._hop(OUT), may_round, scope)
        degrees = self._hop(IN).expander(scope).totals(profile.vertices)
        sums, evidence = VertexSums(scope.view), invert_powers(degrees, self.beta + self.gamma)
        evidence *= abs(profile.scores)
        self._hop(IN).expander(scope).scatter_add(profile.vertices, evidence, sums)
        people, likeness = sums.totals()
        if len(people) > self.neighbours:
            likeness = likeness * invert_powers(
                self._hop(OUT).expander(scope).totals(people), self.alpha
            )
            best = largest_with_ties(likeness, self.neighbours)
            people = people[best[np.lexsort((people[best], -likeness[best]))[: self.neighbours]]]
        return read_matrix(self._hop(OUT), np.sort(people), False, scope)


class _Solver:
    """The filter of one model on one matrix."""

    def __init__(self, model: GraphFilter, matrix: LikesMatrix, scope: ExecutionScope) -> None:
        self.matrix, self._model, self._scope = matrix, model, scope
        self._precision = precision = matrix.by_person.dtype
        with np.errstate(over="ignore"):
            people = invert_powers(matrix.person_degrees, 2 * model.alpha)
            self._person_scales = people.astype(precision)[:, None]
            self._item_scales = invert_powers(matrix.item_degrees, model.beta).astype(precision)
            self._item_scales = self._item_scales[:, None]
            self._scales_out = invert_powers(matrix.item_degrees, -model.gamma)
        self.width = min(_MOST_COLUMNS, _MOST_CELLS // max(*matrix.by_person.shape, 1) + 1)
        """How many columns to solve for at once."""

    def score(self, profiles: Sequence[ScoredVertices]) -> Array:
        """Return a row of scores for each profile."""
        return np.multiply(self._filter(self._to_signals(profiles)).T, self._scales_out, order="C")

    def split_by_item(self, profile: ScoredVertices, columns: Array) -> Reasons:
        """The filter is symmetric, so a solve from an item gives what each like adds to it."""
        signal, found = self._to_signals([profile])[:, 0], []
        liked = signal.nonzero()[0]
        for some, filtered in self._filter_from(columns):
            shares = filtered[liked].T * signal[liked] * self._scales_out[some, None]
            rows, places = shares.nonzero()
            found.append(
                Reasons(some[rows], self.matrix.items[liked[places]], shares[rows, places])
            )
        return join_reasons(found)

    def split_by_person(self, profile: ScoredVertices, columns: Array) -> Reasons:
        """The filtered signal is also Nᵀ·N·y, which has a term for each fan of the item."""
        signal = self._to_signals([profile])
        solution = (signal - self._filter(signal.copy())) / self._model.shrink
        fans = self.matrix.by_person[:, columns].tocoo()
        shares = fans.data * self._send_to_people(solution)[fans.row, 0]
        shares *= (self._item_scales[:, 0] * self._scales_out)[columns][fans.col]
        return Reasons(columns[fans.col], self.matrix.people[fans.row], shares)

    def _filter_from(self, columns: Array) -> Iterator[tuple[Array, Array]]:
        for part in slices(len(columns), self.width):
            signals = np.zeros((len(self.matrix.items), part.stop - part.start))
            signals[columns[part], np.arange(signals.shape[1])] = 1
            yield columns[part], self._filter(signals)

    def _to_signals(self, profiles: Sequence[ScoredVertices]) -> Array:
        signals = np.zeros((len(self.matrix.items), len(profiles)))
        for at, (items, scores) in enumerate(profiles):
            rows, columns = self.matrix.find_columns(items)
            scales = invert_powers(self.matrix.item_degrees[columns], self._model.gamma)
            signals[columns, at] = scores[rows] * scales
        return signals

    def _filter(self, signals: Array) -> Array:
        is_cheap = self.matrix.by_person.nnz <= _FEW_LIKES
        tolerance = min(self._model.tolerance, _TOLERANCE_FOR_FEW if is_cheap else 1)
        sizes = np.maximum(signals.max(0, initial=0), -signals.min(0, initial=0)).clip(1e-300)
        with np.errstate(all="ignore"):
            scaled = (signals / sizes).astype(self._precision, copy=False)
            options = (self._model.shrink, tolerance, self._scope)
            return np.asarray(sizes * _apply_ridge_filter(self._multiply, scaled, *options))

    def _send_to_people(self, signals: Array) -> Array:
        arrived: Array = self.matrix.by_person @ (signals * self._item_scales)
        arrived *= self._person_scales
        return arrived

    def _multiply(self, signals: Array) -> Array:
        """Return G·v: a hop from items to people, and one back."""
        arrived: Array = self.matrix.by_item @ self._send_to_people(signals)
        arrived *= self._item_scales
        return arrived


def _apply_ridge_filter(
    multiply: Callable[[Array], Array],
    signals: Array,
    shrink: float,
    tolerance: float,
    scope: ExecutionScope,
) -> Array:
    """Apply the ridge filter G(G + shrink·I)⁻¹ by conjugate gradients, without forming G.

    Filter each column of `signals`, which is overwritten. `multiply` gives a new G·v.

    The filtered signal is b − shrink·y, where y solves (G + shrink·I)y = b. Its error is at most
    the residual, so a column stops when that is `tolerance` times the filtered signal. No column
    depends on the others.
    """
    precision = signals.dtype.type
    filtered, residuals, directions = signals.copy(), signals, signals.copy()
    sizes = _dot(residuals, residuals)
    negligible, is_active = sizes * 1e-28, sizes > 0
    for _ in range(_MOST_ITERATIONS):
        if not is_active.any():
            return filtered
        scope.check_limits("recommend()")
        products = multiply(directions)
        shrunk = directions * precision(shrink)
        products += shrunk
        steps = _divide(sizes, _dot(directions, products), is_active).astype(precision)
        filtered -= np.multiply(shrunk, steps, out=shrunk)
        residuals -= np.multiply(products, steps, out=products)
        before, sizes = sizes, _dot(residuals, residuals)
        if not np.isfinite(sizes).all():
            raise LimitExceeded("the scores of GraphFilter have outgrown a float")
        is_active &= sizes > np.maximum(tolerance**2 * _dot(filtered, filtered), negligible)
        directions *= _divide(sizes, before, is_active).astype(precision)
        directions += residuals
    raise LimitExceeded(
        f"GraphFilter has not converged in {_MOST_ITERATIONS:,} iterations; "
        "raise shrink=, alpha= or beta="
    )


def _dot(left: Array, right: Array) -> Array:
    """Add up in 64 bits, so that the order of the terms does not show in 32."""
    return np.asarray(np.einsum("ij,ij->j", left, right, dtype=np.float64))


def _divide(left: Array, right: Array, where: Array) -> Array:
    return np.asarray(np.divide(left, right, np.zeros(len(left)), where=where & (right > 0)))

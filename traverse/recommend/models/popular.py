"""What everyone likes."""

from dataclasses import dataclass

import numpy as np

from traverse._util.arrays import NO_ROWS
from traverse.recommend.base import Request
from traverse.recommend.likes import OnLikes
from traverse.steps.barrier.stage import Scored


@dataclass(frozen=True)
class Popular(OnLikes):
    """Scores each item by how many likes it has, whoever asks. It looks at every vertex."""

    def _scores(self, request: Request) -> Scored:
        way = self._hop("in", self.likes).way(request.run)
        items, scores = [NO_ROWS], [np.empty(0)]
        for vertices in request.run.view.all_vertices():
            totals = way.totals(vertices)
            items.append(vertices[totals > 0])
            scores.append(totals[totals > 0])
        return request.allowed(Scored(np.concatenate(items), np.concatenate(scores)))

"""A web service that recommends films with reasons and takes ratings, under several workers.

    traverse serve ratings.db &
    FILMS=ratings.db uvicorn examples.film_service:app --workers 2

Load ratings.db as docs/guides/recommendation-service.md shows, before or while the service runs. It
needs FastAPI and uvicorn.
"""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated, Any

from fastapi import Body, Depends, FastAPI, Query, Request
from fastapi.responses import JSONResponse

import traverse
from traverse import Direction, T
from traverse.recommend import GraphFilter, Popular

MODEL, FALLBACK = GraphFilter("likes", dislike_below=2.5), Popular("likes", dislike_below=2.5)


@asynccontextmanager
async def connect(app: FastAPI) -> AsyncIterator[dict[str, Any]]:
    """Each worker connects once, and its threads share the graph."""
    with traverse.connect(os.environ.get("FILMS", "ratings.db"), wait=10) as g:
        yield {"g": g}


def get_graph(request: Request) -> Any:
    return request.state.g


app = FastAPI(title="Films", lifespan=connect)
Graph = Annotated[traverse.Graph, Depends(get_graph)]


@app.get("/users/{user}/recommendations")
def recommend(g: Graph, user: str, k: Annotated[int, Query(ge=1, le=100)] = 5) -> list[Any]:
    with g.snapshot() as now:  # the films and their titles come from one moment
        found = now.V(f"user:{user}").recommend(MODEL, fallback=FALLBACK).top(k).why(2).to_list()
        reasons = [[film for film, _ in each["because"] if film] for each in found]
        # One query for all titles: `film["title"]` would ask the server once for each film.
        films = [each["item"] for each in found] + [film for some in reasons for film in some]
        titles = now.V(films).has("title").group().by().by(traverse.__.values("title")).next()
    return [
        {
            "film": titles.get(each["item"], each["item"].id),
            "score": each["score"],
            "because": [titles.get(film, film.id) for film in because],
        }
        for each, because in zip(found, reasons, strict=True)
    ]


@app.put("/users/{user}/ratings/{film}", status_code=204)
def rate(g: Graph, user: str, film: str, stars: Annotated[float, Body(ge=0.5, le=5)]) -> None:
    """Rating a film again replaces the rating, so a caller may safely repeat this."""
    with g.transaction():
        rated = g.vertex(f"film:{film}")
        person = g.merge_v({T.id: f"user:{user}", T.label: "user"}).next()
        like = {T.label: "likes", Direction.from_: person, Direction.to: rated}
        g.merge_e(like).property("weight", stars).iterate()


@app.exception_handler(traverse.NotFound)
def report_missing(request: Request, error: Exception) -> JSONResponse:
    return JSONResponse({"detail": str(error)}, 404)


@app.exception_handler(traverse.ServerUnavailable)
@app.exception_handler(traverse.OutcomeUnknown)
@app.exception_handler(traverse.TransactionError)
def ask_to_retry(request: Request, error: Exception) -> JSONResponse:
    return JSONResponse({"detail": str(error)}, 503, {"Retry-After": "1"})

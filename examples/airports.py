"""Where can you fly to from the airports in a box? Draws the quadtree, the box and the hits.

    python examples/airports.py [AIR_ROUTES_DIR] [--box WEST SOUTH EAST NORTH] [--picture FILE]

The directory has nodes.csv and edges.csv of Kelvin Lawrence's air-routes. Without one, this reads
invented airports. Drawing needs the extra "draw".
"""

import argparse
import sys
from pathlib import Path

import traverse

SAMPLE = Path(__file__).parent / "sample"


def draw(g: traverse.Graph, box: list[float], hits: traverse.Traversal, picture: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.patches import Rectangle

    figure = Figure(figsize=(10, 7), layout="tight")
    axes = figure.subplots()
    for cell in g.V().has_label("quad").project("bl", "tr").by("bl").by("tr"):
        (west, south), (east, north) = cell["bl"], cell["tr"]
        axes.add_patch(
            Rectangle((west, south), east - west, north - south, fill=False, ec="0.7", lw=0.6)
        )
    for airports, colour, name in (
        (g.V().has_label("airport"), "0.45", "airports"),
        (hits, "tab:red", "hits"),
    ):
        axes.scatter(
            airports.values("lon").to_list(),
            airports.values("lat").to_list(),
            9,
            colour,
            label=name,
        )
    west, south, east, north = box
    width, height = (east - west) % 360, north - south
    axes.add_patch(
        Rectangle((west, south), width, height, fill=False, ec="tab:blue", lw=2, label="query")
    )
    axes.set(
        xlim=(west - 2 * width, west + 3 * width), ylim=(south - 2 * height, north + 2 * height)
    )
    axes.set(xlabel="longitude", ylabel="latitude")
    axes.legend(loc="upper left")
    figure.savefig(picture)


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description="Join a spatial search with flight routes.")
    parser.add_argument("folder", nargs="?", type=Path, default=SAMPLE, metavar="AIR_ROUTES_DIR")
    parser.add_argument("--box", nargs=4, type=float, default=[-11, 49, 2, 59])
    parser.add_argument("--picture", type=Path, default=Path("airports.png"))
    options = parser.parse_args(arguments)
    with traverse.open() as g:
        g.load(options.folder / "nodes.csv")
        g.load(options.folder / "edges.csv")
        g.create_quadtree("airports", label="airport", x="lon", y="lat", geographic=True)
        hits = g.quadtree("airports").within(options.box[:2], options.box[2:])
        print(f"From the {hits.count().next()} airports in the box:")
        for city, flights in (
            hits.out("route").has_not_id(hits.to_list()).top(5).values("city").scored()
        ):
            print(f"{flights:5.0f} direct flights to {city}")
        draw(g, options.box, hits, options.picture)
        print(f"The picture is in {options.picture}")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except traverse.TraverseError as error:
        sys.exit(f"error: {error}")

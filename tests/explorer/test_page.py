"""The explorer in headless Chromium. These tests are in one module, to share one browser."""

import os
import re
import shutil
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest

from tests.explorer.support import ENDLESS, LARGE_ID, MARKUP, request
from tests.server.support import running, wait_until

try:
    from playwright.sync_api import expect, sync_playwright
except ImportError:
    sync_playwright = None

BROWSERS = ["chromium", "chromium-browser", "google-chrome"]
OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
PATIENCE_MS = 20_000


@pytest.fixture(scope="module")
def browser():
    """Playwright runs an event loop in this thread, so it must stop before other modules run."""
    give_up = pytest.fail if os.environ.get("TRAVERSE_REQUIRE_BROWSER") else pytest.skip
    if sync_playwright is None:
        give_up("the explorer's tests need Playwright: pip install playwright")
    if not (path := next(filter(None, map(shutil.which, BROWSERS)), None)):
        give_up("the explorer's tests need chromium on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture(scope="module")
def context(browser):
    with browser.new_context(reduced_motion="reduce") as context:
        context.set_default_timeout(PATIENCE_MS)
        yield context


@pytest.fixture
def page(context):
    """A tab that must end with no uncaught error, and with nothing that its policy blocked."""
    problems = []
    with context.new_page() as page:
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda line: "Policy" in line.text and problems.append(line.text))
        yield page
    assert problems == []


def visit(page, graph, **options):
    server = graph.serve(port=0, **options)
    page.goto(server.explorer_url)
    expect(page.locator("#schema")).to_contain_text("Vertices")
    return server


def run(page, text):
    page.fill("#query", text)
    page.press("#query", "Enter")
    expect(page.locator("#run")).to_have_text("Run")


def dot(page, name):
    return page.locator("#dots").get_by_label(f"{name},")


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def radius(page, name):
    expect(dot(page, name)).to_have_attribute("r", re.compile(r"\d"))
    return float(dot(page, name).get_attribute("r"))


def test_the_schema_leads_to_a_graph_and_a_table(page, films):
    visit(page, films)
    expect(page.locator("#schema")).to_contain_text("person → film")
    page.locator("#schema").get_by_role("button", name="person").click()
    expect(page.locator("#dots circle")).to_have_count(3)
    dot(page, "Ann").click()
    expect(page.locator("#inspector dl")).to_contain_text("age34")
    button(page, "Table").click()
    expect(page.locator("tbody tr")).to_have_count(3)
    run(page, "g.V().hasLabel('persn')")
    expect(page.locator("#table")).to_contain_text(re.compile("No results.*'person'"))


def test_markup_is_shown_as_text(page, odd):
    visit(page, odd)
    expect(page.locator("#schema")).to_contain_text(MARKUP)
    page.locator("#schema button", has_text="<img").first.click()
    dot(page, MARKUP).dblclick()
    expect(page.locator("#inspector h2")).to_have_text(MARKUP)
    expect(page.locator("#dots circle")).to_have_count(2)
    expect(page.locator("#legend")).to_contain_text(MARKUP)
    button(page, "Table").click()
    expect(page.locator("th").last).to_have_text(MARKUP)
    button(page, "Spread").click()  # the id goes into a query, with its quotes and backslash
    expect(page.locator("#pulse-text")).to_contain_text("1 vertex active")
    run(page, "g.V().fail('<img src=x>')")
    expect(page.locator("#error")).to_contain_text("<img src=x>")
    page.fill("#query", "g.V().has('<")
    expect(page.locator("#completions code")).to_have_text(MARKUP)
    assert page.locator("img").count() == 1 and page.title() == "in memory · traverse"


def test_ids_and_numbers_survive_the_trip(page, odd):
    visit(page, odd)
    run(page, "g.V().hasLabel('thing')")
    for name, id in [("number", "1"), ("text", '"1.0"'), ("odd", LARGE_ID)]:
        dot(page, name).click()
        expect(page.locator("#inspector h2")).to_have_text(name)
        expect(page.locator("#inspector code")).to_have_text(f"id {id}")
    expect(page.locator("#inspector dl")).to_contain_text(f"size{LARGE_ID}")
    expect(page.locator("#inspector dl")).to_contain_text("ratioNaN")


def test_a_vertex_with_100_000_edges_expands_a_page_at_a_time(page, star):
    with visit(page, star):
        run(page, "g.V(0)")
        dot(page, "0").dblclick()
        expect(page.locator("#graph-status")).to_contain_text("Expanded 25 of 100,000 edges")
        button(page, "More: spoke, out").click()
        expect(page.locator(".degree")).to_contain_text("50 of 100,000")
        expect(page.locator("#dots circle")).to_have_count(51)
        run(page, "g.V(0).out()")
        expect(page.locator("#status")).to_contain_text("First 1,000 rows only")
        expect(page.locator("#graph-status")).to_contain_text("Only the first 200 vertices")


def test_the_password_comes_before_anything_about_the_graph(page, films):
    page.goto(films.serve(port=0, password="sésame").explorer_url)
    field = page.get_by_label("Password", exact=True)
    field.fill("barley")
    field.press("Enter")
    expect(page.locator("#login-error")).to_have_text("The password is wrong.")
    assert "likes" not in page.content()
    field.fill("sésame")
    field.press("Enter")
    expect(page.locator("#schema")).to_contain_text("likes")
    run(page, "g.V().count()")
    expect(page.locator("td")).to_have_text("6")


def test_read_only_mode_is_shown_and_holds(page, films):
    visit(page, films, read_only=True)
    expect(page.get_by_text("Read-only")).to_be_visible()
    run(page, "g.V().drop()")
    expect(page.locator("#error")).to_contain_text("read")
    assert films.V().count().next() == 6


def test_a_write_runs_once_and_updates_the_schema(page, films):
    visit(page, films)
    run(page, "g.addV('robot')")
    expect(page.locator("#status")).to_contain_text("Committed")
    expect(page.locator("#schema")).to_contain_text("robot")
    button(page, "Table").click()
    page.reload()
    button(page, "g.addV('robot')").click()
    expect(page.locator("#query")).to_have_value("g.addV('robot')")
    assert films.V().has_label("robot").count().next() == 1


def test_an_error_is_marked_where_it_is(page, films):
    visit(page, films)
    run(page, "g.V()\n.has('name', '😀').otu()")
    expect(page.locator("#error")).to_contain_text("Line 2, column 19: there is no step 'otu'")
    expect(page.locator("#highlight mark")).to_have_text("otu")
    assert page.locator("#query").evaluate("box => box.value.slice(box.selectionStart)") == "otu()"


def test_stop_cancels_a_query(page, films):
    server = visit(page, films)
    page.fill("#query", ENDLESS)
    button(page, "Run").click()
    wait_until(lambda: running(server))
    button(page, "Stop").click()
    expect(page.locator("#error")).to_contain_text("Stopped")
    wait_until(lambda: not running(server))


def test_the_keyboard_is_enough(page, films):
    visit(page, films)
    keys, box, focused = page.keyboard, page.locator("#query"), page.locator(":focus")
    for typed in ("g.V().hasLa", "'pers"):
        keys.type(typed)
        keys.press("Tab")
    keys.type(")\n")
    expect(page.locator("#dots circle")).to_have_count(3)
    box.fill("")
    keys.press("ArrowUp")
    expect(box).to_have_value("g.V().hasLabel('person')")
    for _ in ("Run", "Graph", "Table", "a vertex"):
        keys.press("Tab")
    expect(focused).to_have_attribute("aria-label", "Ann, person")
    expect(focused).to_have_css("outline-style", "solid")
    reached = set()
    for key in ("ArrowLeft", "ArrowUp", "ArrowRight", "ArrowDown"):
        keys.press(key)
        reached.add(focused.get_attribute("aria-label"))
    assert len(reached) > 1
    for _ in range(3):
        if focused.get_attribute("aria-label") != "Bob, person":
            keys.press("n")
    keys.press("Enter")
    expect(page.locator("#inspector h2")).to_have_text("Bob")
    keys.press("e")
    expect(dot(page, "Moss")).to_be_visible()
    for _ in ("Zoom out", "Zoom in", "Fit", "Close"):
        keys.press("Tab")
    keys.press("Enter")
    expect(page.locator("#inspector")).to_be_hidden()
    expect(dot(page, "Bob")).to_be_focused()


def test_pan_and_zoom(page, films):
    visit(page, films)
    run(page, "g.V()")
    ann, picture = dot(page, "Ann"), page.locator("#picture").bounding_box()
    radius(page, "Ann")
    fitted = ann.get_attribute("cx")
    page.mouse.move(picture["x"] + 5, picture["y"] + 5)
    page.mouse.wheel(0, -200)
    expect(ann).not_to_have_attribute("cx", fitted)
    button(page, "Fit").click()
    expect(ann).to_have_attribute("cx", fitted)
    page.mouse.move(picture["x"] + 5, picture["y"] + 5)
    page.mouse.down()
    page.mouse.move(picture["x"] + 105, picture["y"] + 5)
    page.mouse.up()
    expect(ann).to_have_attribute("cx", re.compile(rf"^{int(float(fitted) + 100)}\b"))


def test_one_large_score_does_not_take_the_scale(page, films):
    visit(page, films)
    run(page, "g.seeds(['ann': 1000000, 'bob': 2, 'cy': 1])")
    assert radius(page, "Ann") > radius(page, "Bob") > radius(page, "Cy") + 2
    fills = page.locator("circle").evaluate_all("all => all.map(x => getComputedStyle(x).fill)")
    assert len(set(fills)) == 3


def test_a_path_reads_from_left_to_right(page, films):
    visit(page, films)
    run(page, "g.V('ann').outE('knows').inV().out('likes').hasId('comet').path()")
    radius(page, "Ann")
    places = [float(dot(page, name).get_attribute("cx")) for name in ("Ann", "Cy", "Tin Comet")]
    assert places == sorted(places)
    button(page, "Table").click()
    expect(page.locator("td")).to_have_text("Ann → knows → Cy → Tin Comet")
    button(page, "knows").click()
    expect(page.locator("#inspector")).to_contain_text("Ann → Cy")


def test_recommend_gives_reasons(page, films):
    visit(page, films)
    run(page, "g.V('ann')")
    dot(page, "Ann").click()
    page.get_by_label("Recommend by").select_option("out likes")
    page.get_by_label("Recommender").select_option("RP3beta")
    button(page, "Recommend").click()
    expect(page.locator("tbody tr").first).to_have_text(re.compile(r"Moss.*100%Tides"))
    button(page, "Graph").click()
    expect(page.locator("#lines .reason")).to_have_count(page.locator(".reasons li").count())


def test_a_vertex_is_not_recommended_to_itself(page, films):
    for head in ("ann", "cy", "moss"):
        films.add_edge("bob", "knows", head)
    visit(page, films)
    run(page, "g.V('ann')")
    dot(page, "Ann").click()
    page.get_by_label("Recommend by").select_option("out knows")
    button(page, "Recommend").click()
    expect(page.locator("tbody tr")).to_have_text([re.compile("Moss")])


def test_the_pulses_can_be_stepped_through(page, films):
    visit(page, films)
    run(page, "g.V('ann')")
    dot(page, "Ann").click()
    button(page, "Spread").click()
    state, active = page.locator("#pulse-text"), page.locator("circle[aria-label*=score]")
    expect(state).to_have_text("Pulse 0 of 3 · 1 vertex active")
    expect(active).to_have_count(1)
    expect(button(page, "Play")).to_be_focused()
    button(page, "Next pulse").click()
    expect(active).to_have_count(4)
    expect(page.locator(".carrying")).to_have_count(3)
    expect(dot(page, "Ann")).to_have_attribute("aria-label", "Ann, person, score 0.5")
    button(page, "Play").click()
    expect(state).to_have_text("Pulse 3 of 3 · 6 vertices active")


def test_a_narrow_dark_screen(page, films):
    page.set_viewport_size({"width": 360, "height": 640})
    page.emulate_media(color_scheme="dark")
    visit(page, films)
    button(page, "Schema").click()
    page.locator("#schema").get_by_role("button", name="person").click()
    dot(page, "Ann").click()
    expect(page.locator("#inspector h2")).to_be_in_viewport()
    expect(page.locator("body")).to_have_css("background-color", "rgb(20, 22, 27)")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_name_finds_its_vertices(page, odd):
    for id, title in enumerate(["C++ (1985) and more", "C++ (1985)", "Tromsø_Airport"], 70):
        odd.add_vertex(id, "book", title=title)
    visit(page, odd)
    for typed, names in {
        "c++ 1985": ["C++ (1985)", "C++ (1985) and more"],
        " airport TROMSØ ": ["Tromsø_Airport"],
        str(LARGE_ID): ["odd"],
        '"><b>\\&': [MARKUP],
    }.items():
        run(page, typed)
        button(page, "Table").click()
        expect(page.locator("td:first-child")).to_have_text(names)
    run(page, "nobody's")
    expect(page.locator("#table")).to_contain_text("No vertex has this text")
    run(page, "G.V()")
    expect(page.locator("#error")).to_contain_text("a query starts with g")


def test_the_schema_catches_up_with_the_server(page, films):
    server = visit(page, films, read_only=True)
    films.add_vertex("r2", "robot")
    button(page, "Refresh the schema").click()
    expect(page.locator("#schema")).to_contain_text("robot")
    port = urlsplit(server.url).port
    server.close()
    run(page, "g.V()")
    expect(page.locator("#error")).to_contain_text("did not answer")
    films.serve(port=port)
    run(page, "g.V()")
    expect(page.get_by_text("Read-only")).to_be_hidden()


def test_a_double_click_adds_25_edges_however_they_are_labelled(page, films):
    films.add_vertex("hub", "thing")
    for label in [*"abcdef", *"z" * 30]:
        films.add_edge("hub", label, "ann")
    visit(page, films)
    run(page, "g.V('hub')")
    dot(page, "hub").dblclick()
    expect(page.locator("#graph-status")).to_contain_text("Expanded 25 of 36 edges")


def test_completions_suit_their_place(page, films):
    visit(page, films)
    for typed, names in {
        "g.V().out('": ["knows", "likes"],
        "g.V().has_label('film', 'l": ["likes"],
        "g.V().where(out('a,(')).values('l": ["lat", "lon"],
        "g.V('l": [],
        "g.V().has('film', 'ti": ["title"],
        "g.V().has('name', 'ti": [],
        "g.V().order().by('age', des": ["desc"],
        "g.V() // has('l": [],
        "// it's\ng.V().hasLa": ["hasLabel"],
    }.items():
        page.fill("#query", typed)
        expect(page.locator("#completions code")).to_have_text(names)
    page.keyboard.press("Tab")
    expect(page.locator("#highlight")).to_contain_text("hasLabel(")
    page.keyboard.press("ControlOrMeta+z")
    expect(page.locator("#query")).not_to_have_value(re.compile("hasLabel"))


def test_a_column_sorts_by_mouse_or_keyboard(page, films):
    visit(page, films)
    given = ["9", "NaN", "-2.5", str(LARGE_ID - 1), "10", str(LARGE_ID)]
    rising = ["-2.5", "9", "10", str(LARGE_ID - 1), str(LARGE_ID)]
    run(page, f"g.inject({', '.join(given)})")
    for order in ([*rising[::-1], "NaN"], [*rising, "NaN"], given):
        button(page, "value").click()
        expect(page.locator("td")).to_have_text(order)
    run(page, "g.V('cy', 'ann', 'bob')")
    button(page, "Table").click()
    for key in ("Tab", "Tab", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("td:first-child")).to_have_text(["Ann", "Bob", "Cy"])


def test_a_long_value_does_not_push_the_other_rows_away(page, films):
    visit(page, films)
    run(page, f"g.inject('{'word ' * 400}', 'next')")
    assert page.locator("tbody tr").first.bounding_box()["height"] < 200


def test_edges_between_the_same_vertices_lie_apart(page, films):
    for tail, head in [("ann", "bob"), ("bob", "ann"), ("ann", "ann")] * 2:
        films.add_edge(tail, "calls", head)
    visit(page, films)
    run(page, "g.E().hasLabel('calls')")
    radius(page, "Ann")
    lines_at_middle = page.locator("#lines path").evaluate_all("""lines => lines.map(line => {
        const middle = line.getPointAtLength(line.getTotalLength() / 2);
        return lines.filter(each => each.isPointInStroke(middle)).length;
    })""")
    assert lines_at_middle == [1] * 6


def test_paths_of_different_lengths_end_at_the_right(page, films):
    for tail, head in [("ann", "cy"), ("ann", "bob"), ("bob", "cy")]:
        films.add_edge(tail, "calls", head)
    visit(page, films)
    run(page, "g.V('ann').repeat(out('calls')).until(hasId('cy')).path()")
    radius(page, "Ann")
    ann, bob, cy = (float(dot(page, name).get_attribute("cx")) for name in ("Ann", "Bob", "Cy"))
    assert ann + 50 < bob < cy - 50


def test_blank_names_and_unclear_items_can_be_read(page, films):
    films.add_vertex("nameless", "thing", name=" ", mixed=[1, "1", "a, b", "", "c"])
    visit(page, films)
    run(page, "g.V('nameless')")
    dot(page, '"nameless"').click()
    expect(page.locator("#inspector h2")).to_have_text('"nameless"')
    expect(page.locator("#inspector dd").last).to_have_text('[1, "1", "a, b", "", c]')


def test_the_panel_of_another_vertex_starts_at_its_top(page, films):
    films.V().property("story", "word " * 400).iterate()
    visit(page, films)
    run(page, "g.V('ann', 'bob')")
    for name in ("Ann", "Bob"):
        dot(page, name).press("Enter")
        expect(page.locator("#inspector h2")).to_have_text(name)
        expect(page.locator("#inspector h2")).to_be_in_viewport()
        page.locator("#inspector").evaluate("panel => panel.scrollTo(0, 500)")


def test_tabs_share_one_history(page, context, films):
    server = visit(page, films)
    run(page, "g.inject('private')")
    with context.new_page() as other:
        other.goto(server.explorer_url)
        button(other, "Clear").click()
        expect(page.locator("#history .row")).to_have_count(0)
        run(page, "g.V()")
        expect(other.locator("#history .row")).to_have_text(["g.V()"])


def test_expanding_stops_when_the_picture_is_full(page, star):
    with visit(page, star):
        run(page, "g.V(0).union(identity(), out().range(1000, 1199))")
        status = page.locator("#graph-status")
        for shown in range(25, 201, 25):
            page.locator("#dots circle").first.press("e")
            expect(status).to_contain_text(f"Expanded {shown} of")
        page.keyboard.press("e")
        expect(status).to_contain_text("full at 400 vertices")


@contextmanager
def proxy(server, prefix):
    """Yield the address of a proxy that has the server under a path."""

    class Forward(BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if not self.path.startswith(prefix):
                return self.send_error(404)
            path = "/" + self.path.removeprefix(prefix)
            status, headers, body = request(server, self.command, path, body, dict(self.headers))
            self.send_response_only(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            return self.wfile.write(body)

        do_GET = do_POST = forward

    with ThreadingHTTPServer(("127.0.0.1", 0), Forward) as listener:
        threading.Thread(target=listener.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{listener.server_port}{prefix}"
        finally:
            listener.shutdown()


def test_it_works_under_a_path_prefix_and_asks_nobody_else(page, films):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    with proxy(films.serve(port=0), "/tools/graph/") as url:
        page.goto(url)
        button(page, "Run").wait_for()
        run(page, "g.V()")
        expect(page.locator("#graph-status")).to_have_text("6 vertices, 8 edges")
    assert [each for each in asked if not each.startswith(url)] == []

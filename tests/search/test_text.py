"""Text search against a plain scan, and against SQLite's FTS5."""

import json
import math
import re
import sqlite3
from contextlib import closing, suppress
from tempfile import TemporaryDirectory

import pyarrow as pa
import pytest
import Stemmer
from hypothesis import given
from hypothesis import strategies as st

import traverse
from tests.support import BACKENDS, tiny_sizes
from traverse import Cardinality, P, SubgraphStrategy, __
from traverse.activation import FireOnce
from traverse.store.format import keys

WORDS = ["run", "runs", "running", "rune", "salt", "sea", "a", "7"]
STEM = Stemmer.Stemmer("english").stemWord
phrases = st.lists(st.sampled_from(WORDS), max_size=4).map(" ".join)
values = st.none() | phrases | st.lists(phrases, min_size=1, max_size=2) | st.sampled_from([7, 0.5])
ids = st.integers(0, 11)
single_writes = st.one_of(
    st.tuples(st.just("put"), ids, st.sampled_from(["film", "book"]), values, values),
    st.tuples(st.just("load"), st.lists(ids, min_size=1, unique=True), phrases),
    st.tuples(st.just("remove"), ids),
)
writes = st.one_of(
    single_writes,
    st.tuples(st.sampled_from(["commit", "roll back"]), st.lists(single_writes, max_size=4)),
    st.tuples(st.sampled_from(["reopen", "repair", "again"])),
)
definitions = st.fixed_dictionaries(
    {
        "keys": st.sampled_from([{"title": 1}, {"title": 5, "plot": 1}, {"title": 0.3, "plot": 2}]),
        "label": st.sampled_from([None, "film"]),
        "language": st.sampled_from([None, "english"]),
    }
)
queries = st.tuples(phrases | st.just("sea ru"), st.booleans(), st.booleans())


def words_of(value):
    parts = value if isinstance(value, list) else [value]
    return " ".join(map(str, parts)).split() if isinstance(parts[0], str | int) else None


def scan(g, definition, text, all_words, prefix):
    """Return the BM25 score of each match, by reading every vertex."""
    stem, documents = STEM if definition["language"] else str, {}
    for vertex in g.V() if definition["label"] is None else g.V().has_label(definition["label"]):
        fields = [(words_of(vertex.get(key)), x) for key, x in definition["keys"].items()]
        if any(words is not None for words, _ in fields):
            documents[vertex.id] = [(word, x) for words, x in fields for word in words or ()]
    asked = text.split()
    start = asked[-1] if prefix and asked else None
    terms = {(stem(word), None) for word in asked if word != start}
    terms |= {(stem(start), start)} if start else set()
    scores, matched = {}, dict.fromkeys(documents, 0)
    for own_stem, own_start in terms:
        counts = {
            id_: sum(x for w, x in words if stem(w) == own_stem or w.startswith(own_start or "?"))
            for id_, words in documents.items()
        }
        having = sum(map(bool, counts.values()))
        idf = math.log((len(documents) - having + 0.5) / (having + 0.5))
        for id_, count in filter(lambda pair: pair[1], counts.items()):
            length = len(documents[id_]) * len(documents) / sum(map(len, documents.values()))
            weight = count * 2.2 / (count + 1.2 * (0.25 + 0.75 * length))
            scores[id_] = scores.get(id_, 0) + (idf if idf > 0 else 1e-6) * weight
            matched[id_] += 1
    return {id_: x for id_, x in scores.items() if matched[id_] == len(terms) or not all_words}


def apply(g, kind, *given):
    if kind == "put":
        id_, label, title, plot = given
        if not g.V(id_).has_next():
            g.add_vertex(id_, label)
        g.update_vertex(id_, title=title, plot=plot)
    elif kind == "load":
        g.load(pa.table({"id": given[0], "plot": [given[1]] * len(given[0])}))
    else:
        g.V(given[0]).drop().iterate()


@given(definitions, st.lists(writes, min_size=3, max_size=12), queries, st.data())
def test_search_equals_a_scan_through_any_history(definition, history, query, data):
    text, all_words, prefix = query
    backend, created_at = data.draw(st.tuples(st.sampled_from(BACKENDS), st.integers(0, 2)))

    def compare(source):
        found = source.search("words", text, all_words=all_words, prefix=prefix).id_().scored()
        assert dict(found) == pytest.approx(scan(source, definition, *query), rel=1e-9)
        assert [x for _, x in found] == sorted((x for _, x in found), reverse=True)

    with tiny_sizes(), TemporaryDirectory() as folder:
        g, earlier = traverse.open(folder if backend == "leveldb" else None, sync=False), []
        for at, (kind, *rest) in enumerate(history):
            if at == created_at:
                g.create_text_index("words", **definition)
            if kind in ("commit", "roll back"):
                with suppress(KeyboardInterrupt), g.transaction():
                    for write in rest[0]:
                        apply(g, *write)
                    if at >= created_at:
                        compare(g)
                    if kind == "roll back":
                        raise KeyboardInterrupt
            elif kind == "reopen" and backend == "leveldb":
                g.close()
                g, earlier = traverse.open(folder, sync=False), []
            elif kind == "again" and at >= created_at:
                g.drop_text_index("words")
                g.create_text_index("words", **definition)
            elif kind in ("put", "load", "remove"):
                apply(g, kind, *rest)
            else:
                g.check(repair=True)
            if at >= created_at:
                compare(g)
                earlier.append(g.snapshot())
        compare(g.with_strategies(SubgraphStrategy(vertices=__.has_id(P.lt(7)))))
        for snapshot in earlier[:2]:
            compare(snapshot)
        g.check()
        g.close()


@pytest.mark.parametrize(
    ("text", "hits", "misses"),
    [
        (
            "Misérables, Les (1998)",
            ["les miserables", "MISE\u0301RABLES", "1998"],
            ["miser", "199"],
        ),
        ("Straße, Søren, Łódź, İzmir", ["STRASSE", "soren", "lodz", "izmir"], ["stra"]),
        ("千と千尋の神隠し", ["神隠し", "千尋", "神"], ["尋千", "猫"]),
        ("我爱Python编程。你好", ["python", "编程", "爱"], ["程你"]),
        ("ガラス ｶﾞﾝ \uff21\uff22\uff23", ["ｶﾞﾗｽ", "ガン", "abc"], ["カラス"]),
        ("서울에서 ภาษาไทยง่าย", ["서울", "ไทย"], ["부산"]),
        ("हिन्दी שָׁלוֹם Ёлка мой", ["हिन्दी", "שלום", "елка"], ["ह", "мои"]),
        (
            'a "NEAR" b* -c OR snake_case™',
            ['"near', "(b*)", "-c", "OR", "case"],
            ["", "*", "\0\ud800"],
        ),
        ("x" * 5000, ["X" * 5000], ["x" * 99]),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_what_counts_as_the_same_word(g, text, hits, misses):
    g.add_vertex(1, text=text)
    g.create_text_index("words", ["text"])
    found = [each for each in hits + misses if g.search("words", each, all_words=True).has_next()]
    assert found == hits


@pytest.fixture
def books(club):
    club.add_vertex(3, "book", title="Tides and more tides", pages=10)
    club.add_vertex(4, "book", title="A long book on moss and tides")
    for filler in range(10, 14):
        club.add_vertex(filler, "book", title="Other")
    club.create_text_index("titles", "title", label="book")
    return club


def test_in_mid_traversal_it_ranks_just_the_incoming_vertices(books):
    every = books.search("titles", "tides moss").id_().scored()
    assert [book for book, _ in every] == [2, 4, 1, 3]
    assert books.V().out("likes").search("titles", "tides moss").id_().scored() == every[::2]
    assert books.V().has("pages", P.neq(96)).search("titles", "moss tides", 1).id_().next(5) == [1]
    each = books.V("ann", "bob", "di").local(__.out().search("titles", "moss tides").limit(1))
    assert each.id_().to_list() == [1, 2]
    assert books.V([]).search("titles", "moss").to_list() == []
    assert books.union(__.search("titles", "moss", 1)).id_().to_list() == [2]


def test_results_seed_other_stages_and_work_in_text(books):
    ((_, score),) = books.search("titles", "moss", k=1).scored()
    spread = books.search("titles", "moss", k=1).spread(FireOnce(0, 1, 1), direction="in")
    assert spread.top(1).id_().scored() == [("bob", pytest.approx(5 * score))]
    text = "g.search('titles', words, 5, allWords: true, prefix: true).id()"
    assert books.query(text, words="tides mo").to_list() == [3, 4]


def test_fusion_adds_up_reciprocal_ranks(books):
    moss, liked = __.search("titles", "moss"), __.V().out("likes")
    fused = books.fuse(moss, liked, weights=[1, 2], constant=1).id_().scored()
    assert fused == [(2, 1 / 2 + 2 / 3), (1, 2 / 2), (4, 1 / 3)]
    longest = __.order().by("pages", traverse.Order.desc)
    assert books.V(1, 2, 3).fuse(moss, longest, k=2).id_().scored() == [
        (2, 1 / 61 + 1 / 62),
        (1, 1 / 61),
    ]
    assert books.query("g.fuse(search('titles', 'moss'), V(4), k: 1).id()").to_list() == [4]


def test_several_values_and_a_new_label_are_indexed(books, file):
    books.V(2).property(Cardinality.list_, "title", "Lichen").iterate()
    books.load(file("source,target\n9,1\n"))
    books.update_vertex(9, title="Lichen")
    assert books.search("titles", "lichen").id_().to_list() == [2]
    books.load(file("id\n9\n"), label="book")
    assert books.search("titles", "lichen").id_().to_list() == [9, 2]


def test_a_dump_and_a_backup_have_the_index(books, tmp_path):
    books.export(tmp_path / "dump.parquet")
    books.backup(tmp_path / "copy")
    with traverse.open() as loaded, traverse.open(tmp_path / "copy") as copy:
        loaded.load(tmp_path / "dump.parquet")
        for graph in (loaded, copy):
            assert (
                graph.search("titles", "tides").scored() == books.search("titles", "tides").scored()
            )


@pytest.mark.in_process
@pytest.mark.parametrize("damage", ["lose", "change", "add"])
def test_check_finds_any_damaged_record_and_repair_mends_it(g, damage):
    g.add_vertex(1, text="running dogs")
    g.create_text_index("words", "text", language="english")
    for key, record in list(keys.under(g._store.view().reader, keys.TEXT_INDEXES)):
        changes = {
            "lose": {key: None},
            "change": {key: bytes([record[0] ^ 2]) + record[1:]},
            "add": {key[:-1] + b"\1": record, b"tgone\0#": record},
        }[damage]
        if damage == "change" and record == b"\1":
            continue  # a stem's record says nothing
        with g._store.writing() as writer:
            writer.write_index_records(changes)
        with pytest.raises(traverse.StoreCorrupt, match=r"text index.*repair"):
            g.check()
        g.check(repair=True)
        assert g.search("words", "dog").id_().to_list() == [1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: g.search("title", "x").next(), "did you mean 'titles'"),
        (lambda g: g.V([]).search("plots", "x").to_list(), "no search index 'plots'"),
        (lambda g: g.search("titles", [1.0]).next(), "with a string"),
        (lambda g: g.search("titles", None), "text or one row"),
        (lambda g: g.search("titles", "x", -1), "k must"),
        (lambda g: g.V().id_().search("titles", "x").next(), r"search\(\)"),
        (lambda g: g.create_text_index("titles", "name"), "drop it first"),
        (lambda g: g.create_text_index("new", []), "a list of keys"),
        (lambda g: g.create_text_index("new", {"title": 0}), "more than 0"),
        (lambda g: g.create_text_index("new", "title", language="englsh"), "mean 'english'"),
        (lambda g: g.create_text_index("", "title"), "name of an index"),
        (lambda g: g.drop_text_index("new"), "no text index"),
        (lambda g: g.drop_index("titles"), "drop_text_index"),
        (lambda g: g.fuse(), "at least one"),
        (lambda g: g.fuse(__.V(), weights=[1, 2]), "a weight for each"),
        (lambda g: g.fuse(__.V().id_()).next(), r"fuse\(\)"),
    ],
)
def test_bad_input_is_named(books, call, message):
    with pytest.raises(traverse.TraverseError, match=message):
        call(books)
    books.create_text_index("titles", {"title": 1}, label="book")
    assert books.text_indexes == ["titles"]


def test_rankings_agree_with_fts5_on_wikipedia_passages(real_data):
    passages, questions = (
        list(map(json.loads, (real_data / "2wiki" / f"{name}.jsonl").read_text().splitlines()))
        for name in ("passages", "questions")
    )
    with traverse.open() as g, closing(sqlite3.connect(":memory:")) as db:
        g.load(real_data / "2wiki" / "passages.jsonl")
        g.create_text_index("passages", {"title": 5, "text": 1})
        db.execute("CREATE VIRTUAL TABLE t USING fts5(title, text)")
        db.executemany("INSERT INTO t(rowid, title, text) VALUES (:id, :title, :text)", passages)
        for question in (each["question"] for each in questions):
            words = dict.fromkeys(re.findall(r"[^\W_]+", question.lower()))
            sql = "SELECT rowid, -bm25(t, 5, 1) AS s FROM t(?) ORDER BY s DESC, rowid LIMIT 5"
            expected = db.execute(sql, [" OR ".join(f'"{word}"' for word in words)]).fetchall()
            found = g.search("passages", question, 5).id_().scored()
            assert found == [(id_, pytest.approx(score, rel=0.01)) for id_, score in expected]


def search_among(documents, query, language=None, **how):
    with traverse.open() as g:
        g.create_text_index("t", "text", language=language)
        for text in ["other", *documents]:
            g.add_vertex(text, text=text)
        found = g.search("t", query, **how).id_().to_set()
        g.V(documents[0]).drop().iterate()
        g.check()
        return found


@pytest.mark.parametrize(
    ("language", "forms", "plain"),
    [
        ("portuguese", ["informação", "Informações"], "informacao"),
        ("french", ["chantée", "chanter"], "chantee"),
        ("spanish", ["comió", "comía", "comer"], "comio"),
        ("english", ["cafés", "cafe"], "cafes"),
    ],
)
def test_a_stemmer_sees_the_accents(language, forms, plain):
    for query in [*forms, plain]:
        assert search_among(forms, query, language) == set(forms)
    assert forms[0] in search_among(forms, plain[:-1], language, prefix=True)


def test_a_repeated_last_word_is_no_prefix():
    assert search_among(["man", "mannequin"], "man man", prefix=True, all_words=True) == {"man"}


def test_a_fraction_is_apart_from_the_number_before_it():
    assert search_among(["8½", "81"], "8") == search_among(["8½", "81"], "8 1/2") == {"8½"}

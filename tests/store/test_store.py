"""What opening, reading and writing cost, counted in records and bytes."""

from unittest.mock import patch

import pyarrow as pa
import pytest

import traverse
from traverse import Direction, P, StorageError, StoreClosed, StoreLocked, T
from traverse._util import sizes
from traverse_backends import leveldb


@pytest.fixture(scope="module")
def star(tmp_path_factory):
    """Vertex 0 points at 20,000 others. Vertex 5000 is ordinary, with three edges."""
    folder = tmp_path_factory.mktemp("star")
    (folder / "e.csv").write_text("source,target\n" + "".join(f"0,{n}\n" for n in range(1, 20_001)))
    with traverse.open(folder / "db") as g:
        g.load(folder / "e.csv", label="link")
        for head, label in enumerate(["a", "b", "a"], 1):
            g.add_edge(5000, label, head, weight=head / 3)
        g.update_vertex(77, name="needle")
        g.create_index("name")
    return folder / "db"


def spy(owner, name):
    return patch.object(owner, name, autospec=True, side_effect=getattr(owner, name))


def test_one_lookup_gives_neighbours_with_weights_and_labels(star):
    with traverse.open(star) as g:
        g.V(5000).count().next()  # looks the id up
        with (
            spy(leveldb._LevelDBSnapshot, "get") as get,
            spy(leveldb._LevelDBSnapshot, "scan") as scan,
        ):
            edges = g.V(5000).e_out().weighted()
            assert edges.label().scored() == [("a", 1 / 3), ("b", 2 / 3), ("a", 1.0)]
            assert edges.v_both().dedup().count().next() == 4
        assert (get.call_count, scan.call_count) == (1, 0)


def test_profile_counts_reads_and_the_cache_saves_them(star):
    with traverse.open(star) as g:
        hop = g.V(5000).e_out().has_label("a").weighted().v_in()
        assert [step.reads for step in hop.profile().steps] == [1, 1]
        assert hop.profile().reads == 0


def test_a_commit_forgets_only_what_it_touched(star):
    with traverse.open(star) as g:
        near, far = g.V(5000).out(), g.V(0).out()
        near.profile(), far.profile()
        g.remove_edge(g.add_edge(5000, "a", 9))
        assert (near.profile().reads, far.profile().reads) == (1, 0)


def test_a_hubs_degree_needs_no_chunks(star):
    with traverse.open(star) as g:
        assert g.V(0).out("link").count().profile().reads == 2
        assert g.V(0).out("link").count().next() == 20_000


def test_an_insert_at_a_hub_writes_little(star):
    with traverse.open(star) as g:
        with spy(leveldb.LevelDB, "write") as write:
            edge = g.add_edge(0, "link", 1)
        assert sum(len(value) for _, value in write.call_args.args[1]) < 8000
        g.remove_edge(edge)


def test_opening_reads_next_to_nothing(star):
    with spy(leveldb._LevelDBSnapshot, "get") as get, spy(leveldb._LevelDBSnapshot, "scan") as scan:
        traverse.open(star).close()
    assert get.call_count + scan.call_count <= 2 * 4  # once on trial, and once for good


def test_an_index_and_a_limit_spare_the_scan(star):
    with traverse.open(star) as g:
        assert g.V().has("name", P.starting_with("need")).profile().reads <= 4
        assert g.V().id_().limit(3).profile().reads <= 4


def test_the_cache_keeps_to_its_budget(star):
    with traverse.open(star, cache_mb=0.05) as g:
        for start in range(1, 20_000, 1000):
            assert g.V(range(start, start + 1000)).in_("link").id_().dedup().to_list() == [0]
            assert g._store._cache.size <= 0.05 * 2**20


def test_a_second_open_by_another_spelling_is_refused(tmp_path):
    with traverse.open(tmp_path / "db") as g:
        with pytest.raises(StoreLocked, match="this process"):
            traverse.open(f"{tmp_path}/./db/../db")
        g.add_vertex(1)
    with pytest.raises(StoreClosed):
        g.V().to_list()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [("notes.txt", "mine", "other files"), ("TRAVERSE", "traverse format 99\n", "upgrade")],
)
def test_a_foreign_directory_or_newer_format_is_left_untouched(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(StorageError, match=message):
        traverse.open(tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == [name]


def test_a_new_edge_at_a_hub_rereads_one_page_and_no_chunk(star):
    with traverse.open(star) as g:
        hop = g.V(0).out("link")
        assert hop.profile().reads > 10
        edge = g.add_edge(0, "link", 5)
        assert hop.profile().reads == 1
        assert hop.id_().to_list() == [*range(1, 20_001), 5]
        g.remove_edge(edge)
        assert hop.id_().to_list() == list(range(1, 20_001))


def test_a_full_cache_keeps_the_pages_in_use(star):
    with traverse.open(star, cache_mb=0.2) as g:
        favourites, reads = g.V().limit(400).in_("link"), []
        for start in range(400, 20_000, 200):
            reads.append(favourites.profile().reads)
            g.V().range_(start, start + 200).in_("link").iterate()
            assert g._store._cache.size <= 0.2 * 2**20
        assert reads[0] > 0 and sum(reads[1:]) == 0
        assert g.V().range_(400, 600).in_("link").profile().reads > 0  # so it did evict


@pytest.mark.parametrize("keys", [("shared", "unique"), ("unique", "shared")])
def test_the_index_with_the_fewest_candidates_is_used(keys):
    with traverse.open() as g:
        g.load(pa.table({"id": range(5000), "shared": [1] * 5000, "unique": range(5000)}))
        for key in keys:
            g.create_index(key)
        search = {key: {"shared": 1, "unique": 77}[key] for key in keys}
        query = g.V().has(keys[0], search[keys[0]]).has(keys[1], search[keys[1]])
        assert query.profile().steps[0].rows == 1 and query.id_().to_list() == [77]
        assert g.merge_v(search).profile().reads < 20
        assert g.V().has("shared", 1).count().next() == 5000


def test_merging_an_edge_at_a_hub_reads_the_other_end(star):
    with traverse.open(star) as g:
        merge = g.merge_e({T.label: "link", Direction.OUT: 0, Direction.IN: 9000})
        assert merge.profile().reads < 8
        assert g.V(9000).e_in().count().next() == 1


def test_random_reads_of_a_column_lead_to_reading_all_of_it():
    with patch.object(sizes, "FILL_PAGES", 256), traverse.open() as g:
        g.load(pa.table({"id": range(12_800), "n": range(12_800)}))
        assert g.V().limit(2000).values("n").sum_().next() == 1999 * 1000
        assert g.V(12_799).values("n").profile().steps[1].reads == 1  # a scan reads no further
        g.V(range(5000, 12_000, 200)).values("n").iterate()
        assert g.V().values("n").profile().reads == 0

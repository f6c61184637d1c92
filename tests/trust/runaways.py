"""Query texts that would take far too long or far too much memory. Run as a module, it tries them.

That happens in a process of its own with little address space, so a failure harms nothing else.
"""

import json
import sys

import traverse

RANGE = "1..100000"
ROWS = f"g.inject({RANGE}).unfold()"
LISTS = f"g.inject({RANGE}).as('a').unfold().select('a')"  # many rows that share one long list
LONG = "g.inject('a')" + f".replace('a', '{'a' * 200}')" * 3  # 8 MB
TEXTS = f"{LONG}.as('s').constant({RANGE}).unfold().select('s')"
PATTERNS = [f"as('{n}').out().as('{n + 1}')" for n in range(300)]
LABELS = ",".join(f"'{n}'" for n in range(12_000))


def nested(template, core, depth):
    for _ in range(depth):
        core = template.replace("@", core)
    return core


TOO_LARGE = {
    "ranges": f"g.inject({','.join([RANGE] * 5000)})",
    "huge exponent": "g.inject('1e999999999').asNumber(GType.BIGDECIMAL).asNumber(GType.BIGINT)",
    "exponent as long": "g.inject('1e9999999').asNumber(GType.BIGDECIMAL).asNumber(GType.LONG)",
    "exponent beyond Decimal": f"g.inject('1e{'9' * 30}').asNumber(GType.BIGDECIMAL)",
    "squaring": "g.withSack(3).inject(1).repeat(sack(mult).by(sack())).times(99).sack()",
    "factorial": f"{ROWS}.fold(1, mult)",
    "long number as text": "g.inject(1..3000).unfold().fold(1, mult).asString()",
    "product": f"g.inject({RANGE}).product({RANGE})",
    "replace": "g.inject('a')" + f".replace('a', '{'a' * 5000}')" * 4,
    "wide concat": f"{LONG}.concat({','.join(['identity()'] * 2000)})",
    "conjoin": f"g.inject({RANGE}).conjoin('{'x' * 150_000}')",
    "format": f"{TEXTS}.format('%{{_}}%{{_}}')",
    "unfold": f"{LISTS}.unfold()",
    "all": f"{LISTS}.all(gt(0))",
    "sort each": f"{LISTS}.order(local)",
    "folded lists": f"{LISTS}.fold().asString()",
    "folded texts": f"{TEXTS}.fold().out()",
    "shared lists": "g.inject(1).repeat(union(identity(), identity()).fold()).times(60).asString()",
    "shared maps": "g.inject(1).repeat(project('a', 'b')).times(60).out()",
    "shared labels": "g.inject(1)"
    + ".as('a', 'b').select('a', 'b').as('c', 'd').select('c', 'd')" * 30,
    "injected rows": f"{ROWS}.local(inject({','.join('1' * 30_000)}))",
    "stored texts": f"{TEXTS}.limit(1000).addV().property('k', select('s'))",
    "shared paths": "g.inject(1).repeat(path()).times(60).order()",
    "shared effects": "g.inject(1).repeat(aggregate('x').cap('x')).times(60).asString()",
    "stored shared maps": "g.inject(1).repeat(project('a', 'b')).times(50).as('m')"
    ".addV().property('k', select('m'))",
    "wide project": f"{ROWS}.project({LABELS})",
    "repeats of nothing": "g.inject('a').is(regex('(?:(?:a?){60000}){60000}'))",
    "wide sets": "g.inject('a').is(regex('(?i)" + "[\u0100-\uffff]" * 30_000 + "'))",
    "long predicate": "g.inject(1).is(eq(1)" + ".or(eq(2))" * 5000 + ")",
}
"""The default limits refuse these too, before they take much."""

TOO_COSTLY = {
    "nested out": "g.V()." + nested("repeat(@).times(2)", "out()", 28),
    "nested identity": "g.inject(1)." + nested("repeat(@).times(2)", "identity()", 28),
    "nested nothing": "g.inject(1)." + nested("repeat(@).times(2)", "__", 28),
    "nested unions": "g.inject(1)." + nested("repeat(union(@)).times(2)", "identity()", 24),
    "nested filters": "g.inject(1)." + nested("repeat(and(@)).times(8)", "identity()", 20),
    "empty branches": "g.withSack(1, sum).inject(1)" + ".union(__, __)" * 60 + ".count()",
    "nested plus": "g.inject('a').is(regex('" + nested("(?:@)+", "a", 40) + "'))",
    "long comparisons": f"{LONG}.as('s').concat('b').as('t').constant({RANGE}).unfold()"
    ".where('s', lt('t'))",
    "integer and Decimal": "g.inject('1e19000').asNumber(GType.BIGDECIMAL).asNumber(GType.BIGINT)"
    f".as('b').constant({RANGE}).unfold().constant(1m).where(lt('b'))",
    "very many patterns": f"g.V().match({','.join(PATTERNS * 15)})",
    "many patterns": f"g.V().match({','.join(PATTERNS)})",
    "shared groups": "g.inject(1).repeat(project('a', 'b').group()).times(60)",
    "many steps": "g.V()" + ".id()" * 39_000,
    "many labels": f"g.V(){'.id()' * 20_000}.select({LABELS})",
    "many columns": f"{ROWS}.as({LABELS}).is(gt(1)).barrier().select({LABELS})",
    "backtracking": f"g.inject('{'a' * 60}!').is(regex('^(a|aa)+$'))",
    "backtracking rows": f"{ROWS}.constant('{'a' * 24}!').is(notRegex('^(a|aa)+$'))",
    "counted repeats": "g.inject('a').is(regex('((a{1000}){1000}){1000}'))",
    "long search": f"{LONG}.is(regex('a*a*a*[bc]'))",
    "remembering search": f"{LONG}.is(regex('((a)|b)*[cd]'))",
    "doubling text": "g.inject('é').repeat(concat(identity())).times(60)",
    "doubling list": "g.inject([1]).repeat(combine(identity())).times(60)",
    "doubling sack": "g.withSack([1]).inject(1).repeat(sack(addAll).by(sack())).times(60)",
    "growing fold": f"{LISTS}.fold([], addAll)",
    "split": f"{LONG}.replace('a', 'ab,').split(',')",
    "each replace": f"{TEXTS}.limit(5).fold().replace(local, 'a', '{'a' * 5000}')",
    "upper": f"{TEXTS}.toUpper()",
    "containing": f"{TEXTS}.is(containing('ab'))",
    "within": f"{ROWS}.asString().asNumber(GType.BIGDECIMAL)"
    + f".repeat(is(within({RANGE}))).times(999)",
    "indexed within": f"g.V().has('k', within({RANGE})" + f".and(within({RANGE}))" * 9 + ")",
    "within each": f"{LISTS}.reverse().as('b').where(within('b'))",
    **{
        f"{step} of many lists": f"{LISTS}.{step}.count()"
        for step in (
            *("dedup()", "order()", "groupCount()", "group()", "max()", "top(1)", "tree()"),
            *("asString()", "index()", "reverse()", "dedup(local)", "merge([1])", "conjoin('')"),
            *("is(eq([1]))", "is(within([1], [2]))", "simplePath()", "skip(local, 1)"),
        )
    },
}


def outcome(g, text):
    try:
        g.query(text).to_list()
    except Exception as error:
        return f"{type(error).__name__}: {error}"[:200]
    return "an answer"


if __name__ == "__main__":
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
    with traverse.open(**json.loads(sys.argv[1])) as graph:
        graph.add_edge(graph.add_vertex("a", k=1), "next", "a")
        graph.create_index("k")
        for name in sys.argv[2:]:
            print(outcome(graph, (TOO_LARGE | TOO_COSTLY)[name]).splitlines()[0], flush=True)

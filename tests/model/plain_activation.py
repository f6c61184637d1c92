"""Each activation model as plain loops over a list of edges."""

import math
from collections import Counter, defaultdict
from fractions import Fraction


def network(
    model, labels=None, direction="out", barred=(), max_degree=None, edges=None, weight="weight"
):
    """Return, for each vertex, the far end and weight of each edge that it may send along."""
    factors = labels if isinstance(labels, dict | None) else dict.fromkeys(labels, 1)
    passes, edges = edges or (lambda label, properties: True), defaultdict(list)
    weigh = weight if callable(weight) else lambda properties: properties.get(weight, 1.0)
    for tail, label, head, properties in model.edges.values():
        if (factors is None or label in factors) and passes(label, properties):
            carried = weigh(properties) * (1 if factors is None else factors[label])
            if direction != "in":
                edges[tail].append((head, carried))
            if direction != "out":
                edges[head].append((tail, carried))
    return {
        vertex: [(far, weight) for far, weight in edges[vertex] if far not in barred]
        if max_degree is None or len(edges[vertex]) <= max_degree
        else []
        for vertex in model.vertices
    }


def sent(edges, outputs):
    inputs = defaultdict(float)
    for vertex, output in outputs.items():
        for far, weight in edges[vertex] if output else ():
            inputs[far] += output * weight
    return inputs


def threshold(m, edges, seeds):
    activation, outputs = defaultdict(float, seeds), seeds
    for pulse in range(m.pulses):
        inputs = {vertex: total * m.decay**pulse for vertex, total in sent(edges, outputs).items()}
        for vertex, total in inputs.items():
            activation[vertex] += total
        outputs = {vertex: 1 for vertex, total in inputs.items() if total > m.threshold}
    return activation


def fire_once(m, edges, seeds):
    activation, fired = defaultdict(float, seeds), set()
    for _ in range(m.pulses):
        outputs = {v: a for v, a in activation.items() if a > m.threshold and v not in fired}
        fired.update(outputs)
        for vertex, total in sent(edges, outputs).items():
            activation[vertex] += total * m.decay
    return activation


def retention(m, edges, seeds):
    activation = seeds
    for _ in range(m.pulses):
        after = defaultdict(float)
        for vertex, held in activation.items():
            total = sum(weight for _, weight in edges[vertex])
            after[vertex] += m.retention * held if total else held
            for far, weight in edges[vertex] if total and held and m.retention < 1 else ():
                if far != vertex:
                    after[far] += (1 - m.retention) * held * weight / total
        faded = {vertex: (1 - m.decay) * held for vertex, held in after.items()}
        activation = {vertex: held * (held >= m.suppress) for vertex, held in faded.items()}
    return activation


def energy(m, edges, seeds):
    activation = defaultdict(float, dict.fromkeys(seeds, 0.0))

    def give(vertex, amount, depth):
        if amount > m.threshold and depth <= m.max_depth:
            activation[vertex] += float(amount)
            for far, _ in edges[vertex]:
                give(far, amount / len(edges[vertex]), depth + 1)

    for seed, amount in seeds.items():
        give(seed, Fraction(amount), 0)
    return activation


def act_r(m, edges, seeds, history):
    activation = defaultdict(float)
    for seed, share in seeds.items():
        for far, parallel in Counter(far for far, _ in edges[seed]).items():
            activation[far] += share * (m.strength - math.log((1 + len(edges[seed])) / parallel))
    for vertex in activation:
        times = [m.created, *(at for presented, at in history if presented == vertex)]
        traces = sum((m.now - at) ** -m.decay for at in times if at < m.now)
        activation[vertex] += math.log(traces, m.log_base)
    return activation


def vectors(m, edges, seeds):
    """Return, by vertex and then by seed, the partial activation, impulses and distance."""
    found = defaultdict(dict, {seed: {seed: [score, 0, 0]} for seed, score in seeds.items()})
    outputs = {(seed, seed): score for seed, score in seeds.items() if score}
    for pulse in range(1, m.pulses + 1):
        inputs = defaultdict(lambda: defaultdict(float))
        for (vertex, seed), output in outputs.items():
            for far, weight in edges[vertex]:
                inputs[far][seed] += output * weight * m.decay ** (pulse - 1)
                found[far].setdefault(seed, [0.0, 0, pulse])[1] += 1
        outputs = {}
        for vertex, vector in inputs.items():
            for seed, value in vector.items():
                found[vertex][seed][0] += value
            firing = [seed for seed, value in vector.items() if value >= m.threshold]
            if not firing and sum(vector.values()) >= m.threshold:
                firing = [seed for seed, value in vector.items() if value == max(vector.values())]
            outputs.update({(vertex, seed): 1 for seed in firing})
    return found

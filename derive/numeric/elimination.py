"""The stationary vector of a finite chain, by the state elimination of Grassmann, Taksar and Heyman.

It never subtracts, so even the smallest probability keeps its relative accuracy.
"""

from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

from flint import arb

from derive.algebra.values import Value

T = TypeVar("T", bound=Hashable)


def communicating_classes(graph: Mapping[T, Iterable[T]]) -> list[list[T]]:
    """Strongly connected components, by Kosaraju's two passes, without recursion."""
    finished: list[T] = []
    seen: set[T] = set()
    for root in graph:
        stack = [(root, iter(graph[root]))] if root not in seen else []
        seen.add(root)
        while stack:
            for to in stack[-1][1]:
                if to not in seen:
                    seen.add(to)
                    stack.append((to, iter(graph[to])))
                    break
            else:
                finished.append(stack.pop()[0])
    sources: dict[T, list[T]] = {node: [] for node in graph}
    for node in graph:
        for to in graph[node]:
            sources[to].append(node)
    classes = []
    for root in reversed(finished):
        members = [root] if root in seen else []
        seen.discard(root)
        for node in members:
            members += (new := [source for source in sources[node] if source in seen])
            seen.difference_update(new)
        classes += [members] if members else []
    return classes


def closed_classes(graph: Mapping[T, Iterable[T]]) -> list[set[T]]:
    classes = map(set, communicating_classes(graph))
    return [members for members in classes if all(to in members for node in members for to in graph[node])]


def stationary(rates: Mapping[T, Mapping[T, Value]]) -> dict[T, arb]:
    """An unnormalised stationary vector of an irreducible chain. States are removed last to first."""
    place = {node: i for i, node in enumerate(rates)}
    rows = [{place[to]: arb(rate) for to, rate in row.items() if to != node} for node, row in rates.items()]
    sources: list[set[int]] = [set() for _ in rows]
    for i, row in enumerate(rows):
        for j in row:
            sources[j].add(i)
    shares: list[list[tuple[int, arb]]] = [[] for _ in rows]
    for k in range(len(rows) - 1, 0, -1):
        onward, total = list(rows[k].items()), sum(rows[k].values())
        for i in (i for i in sources[k] if i < k):
            row = rows[i]
            share = row.pop(k) / total
            shares[k].append((i, share))
            for j, rate in onward:
                if j in row:
                    row[j] += share * rate
                elif j != i:
                    row[j] = share * rate
                    sources[j].add(i)
        rows[k] = {}
    weights = [arb(1)]
    for into in shares[1:]:
        weights.append(sum(weights[i] * share for i, share in into))
    return dict(zip(rates, weights, strict=True))

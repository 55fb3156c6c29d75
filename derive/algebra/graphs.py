"""Communicating classes and periods of a directed graph."""

from collections.abc import Hashable, Iterable, Mapping
from math import gcd
from typing import TypeVar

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


def period(graph: Mapping[T, Iterable[T]], members: list[T]) -> int:
    """The greatest common divisor of the lengths of a class's cycles; 0 if it has none."""
    depth, queue, inside, found = {members[0]: 0}, members[:1], set(members), 0
    for node in queue:
        for to in (to for to in graph[node] if to in inside):
            if to not in depth:
                depth[to] = depth[node] + 1
                queue.append(to)
            found = gcd(found, depth[node] + 1 - depth[to])
    return found

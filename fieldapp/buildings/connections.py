"""Validation of the connections between a building file's sections."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

from fieldapp.buildings.document import SectionDocument
from fieldapp.buildings.schema import FILE_KEYS, NODE_KEYS, SENSOR_KEYS
from fieldapp.messages.formatting import format_list
from fieldapp.messages.language import tr
from fieldapp.parsing.fields import suggest_spelling
from fieldapp.parsing.json_types import KeyPath

type LocatedErrors = Iterator[tuple[KeyPath, str]]
_MAX_REPORTED_ERRORS = 40  # each hint compares a name with all others


def normalize_name(name: str) -> str:
    """Return `name` case-folded and without whitespace. Names that differ only in these are treated as typos."""
    return "".join(name.casefold().split())


def validate_connections(sections: list[SectionDocument]) -> LocatedErrors:
    """Yield (path, message) for each error. `sections` hold only valid keys, and each path starts with a
    section index.
    """
    first_index: dict[str, int] = {}
    for n, section in enumerate(sections):
        if "id" in section and first_index.setdefault(section["id"], n) != n:
            yield (n, "id"), tr("Section number {number} has this id too.", number=first_index[section["id"]] + 1)
    if any(end not in section for section in sections for end in NODE_KEYS):
        return
    node_degrees = Counter(section[end] for section in sections for end in NODE_KEYS)
    node_errors = list(islice(_find_misnamed_nodes(sections, node_degrees), _MAX_REPORTED_ERRORS))
    yield from node_errors or islice(_find_disconnected_components(sections), _MAX_REPORTED_ERRORS)
    for n, section in enumerate(sections):
        if (controller := section.get("dp_controller")) is None:
            continue
        sensed_nodes = {key: controller[key] for key in SENSOR_KEYS if key in controller}
        for key, node in sensed_nodes.items():
            if node not in node_degrees:
                yield (
                    (n, "dp_controller", key),
                    tr("There is no node '{node}'.", node=node) + suggest_spelling(node, node_degrees),
                )
        if len(sensed_nodes) == 2 and sensed_nodes["high"] == sensed_nodes["low"]:
            yield (n, "dp_controller", "low"), tr("The controller must sense two different nodes.")


def _find_misnamed_nodes(sections: list[SectionDocument], node_degrees: Counter[str]) -> LocatedErrors:
    canonical_names: dict[str, str] = {}
    for node, _ in node_degrees.most_common():
        canonical_names.setdefault(normalize_name(node), node)
    variants = {
        node: canonical for node in node_degrees if (canonical := canonical_names[normalize_name(node)]) != node
    }
    dangling_nodes = {node for node, count in node_degrees.items() if count == 1} - set(variants.values())
    if not variants and not dangling_nodes:
        return
    for n, section in enumerate(sections):
        for end in NODE_KEYS:
            node, key = section[end], FILE_KEYS[end]
            if node in variants:
                yield (
                    (n, key),
                    tr(
                        "Node '{node}' is spelt '{usual}' elsewhere. Spell it one way.", node=node, usual=variants[node]
                    ),
                )
            elif node in dangling_nodes:
                others = node_degrees.keys() - {section["start"], section["end"]}
                hint = suggest_spelling(node, others & dangling_nodes) or suggest_spelling(node, others)
                yield (n, key), tr("Node '{node}' leads nowhere: no other section joins it.", node=node) + hint


def _find_disconnected_components(sections: list[SectionDocument]) -> LocatedErrors:
    neighbours: dict[str, list[str]] = {}
    for section in sections:
        neighbours.setdefault(section["start"], []).append(section["end"])
        neighbours.setdefault(section["end"], []).append(section["start"])
    visited: set[str] = set()
    for n in sorted(range(len(sections)), key=lambda n: "pump" not in sections[n]):
        if (node := sections[n]["start"]) in visited:
            continue
        component, frontier = {node}, [node]
        while frontier:
            for neighbour in neighbours[frontier.pop()]:
                if neighbour not in component:
                    component.add(neighbour)
                    frontier.append(neighbour)
        if visited:
            nodes = sorted(component)
            suggestions = ((node, suggest_spelling(node, sorted(visited)).strip()) for node in nodes[:5])
            hint = next(
                (
                    " " + tr("For '{node}': {question}", node=a, question=suggestion)
                    for a, suggestion in suggestions
                    if suggestion
                ),
                "",
            )
            yield (
                (n, "from"),
                tr(
                    "The nodes {nodes} are not joined to the pump's circuit.",
                    nodes=format_list([repr(a) for a in nodes]),
                )
                + hint,
            )
        visited |= component

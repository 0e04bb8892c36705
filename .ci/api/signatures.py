"""Spells the types and signatures in rustdoc's JSON as Rust.

A type is spelt by its last name alone, so that moving it between private modules changes nothing.
"""

from collections.abc import Iterable
from typing import Any

Json = Any


def tagged(node: Json) -> tuple[str, Json]:
    """The variant and the contents of an enum, as serde writes it."""
    return (node, None) if isinstance(node, str) else next(iter(node.items()))


def angled(parts: Iterable[str]) -> str:
    inner = ", ".join(parts)
    return f"<{inner}>" if inner else ""


def returns(output: Json) -> str:
    return f" -> {type_name(output)}" if output else ""


def path_name(path: Json) -> str:
    name: str = path["path"].rsplit("::", 1)[-1]
    if not path["args"]:
        return name
    kind, args = tagged(path["args"])
    if kind == "parenthesized":
        return f"{name}({', '.join(map(type_name, args['inputs']))}){returns(args['output'])}"
    return name + angled([*map(argument, args["args"]), *map(constraint, args["constraints"])])


def argument(node: Json) -> str:
    kind, inner = tagged(node)
    return type_name(inner) if kind == "type" else str(inner["expr"] if kind == "const" else inner)


def constraint(node: Json) -> str:
    kind, inner = tagged(node["binding"])
    if kind == "equality":
        return f"{node['name']} = {type_name(inner['type'])}"
    return f"{node['name']}: {bounds(inner)}"


def bounds(nodes: Json) -> str:
    def bound(kind: str, inner: Json) -> str:
        if kind != "trait_bound":
            return str(inner)
        return ("?" if inner["modifier"] == "maybe" else "") + path_name(inner["trait"])

    return " + ".join(sorted(bound(*tagged(node)) for node in nodes))


def type_name(node: Json) -> str:
    kind, inner = tagged(node)
    match kind:
        case "primitive" | "generic":
            return str(inner)
        case "resolved_path":
            return path_name(inner)
        case "tuple":
            return f"({', '.join(map(type_name, inner))})"
        case "slice":
            return f"[{type_name(inner)}]"
        case "array":
            return f"[{type_name(inner['type'])}; {inner['len']}]"
        case "borrowed_ref":
            lifetime = f"{inner['lifetime']} " if inner["lifetime"] else ""
            return f"&{lifetime}{'mut ' * inner['is_mutable']}{type_name(inner['type'])}"
        case "impl_trait":
            return f"impl {bounds(inner)}"
        case "dyn_trait":
            return "dyn " + " + ".join(sorted(path_name(t["trait"]) for t in inner["traits"]))
        case "function_pointer":
            return f"fn{signature(inner['sig'])}"
        case "qualified_path":
            return f"{type_name(inner['self_type'])}::{inner['name']}"
    raise NotImplementedError(f"teach {__file__} to spell a type of the kind `{kind}`")


def signature(sig: Json) -> str:
    """Without the names of arguments, which callers cannot depend on."""
    inputs = ("self: " * (name == "self") + type_name(node) for name, node in sig["inputs"])
    return f"({', '.join(inputs)}){returns(sig['output'])}"


def generics(node: Json) -> str:
    parts = []
    for parameter in node["params"]:
        name, (kind, inner) = parameter["name"], tagged(parameter["kind"])
        if kind == "const":
            parts.append(f"const {name}: {type_name(inner['type'])}")
        elif kind == "lifetime":
            parts.append(name)
        elif not inner["is_synthetic"]:
            parts.append(f"{name}: {bounds(inner['bounds'])}" if inner["bounds"] else name)
    for kind, inner in map(tagged, node["where_predicates"]):
        if kind == "bound_predicate":
            parts.append(f"{type_name(inner['type'])}: {bounds(inner['bounds'])}")
    return angled(parts)

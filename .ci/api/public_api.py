"""Checks that the crate still offers all that `released.txt` lists. It needs no git history.

Each line of the list is one fact that a program may rely on: an item with its signature, a trait
that a type has, or that a set of fields, variants or required methods is complete. Additions pass.
At a release, `public_api.py --print > released.txt` records the new promises.
"""

import json
import os
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

from signatures import Json, bounds, generics, path_name, signature, tagged, type_name

HERE = Path(__file__).resolve().parent
# The compiler's own markers, which no program on stable Rust can name.
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}


class Api:
    """The facts about one crate, from its rustdoc JSON."""

    def __init__(self, document: Json) -> None:
        self.index = document["index"]
        self.root = self.item(document["root"])

    def item(self, number: int) -> Json:
        return self.index[str(number)]

    def facts(self) -> set[str]:
        return set(self.describe(self.root, self.root["name"]))

    def describe(self, item: Json, path: str) -> Iterator[str]:
        kind, inner = tagged(item["inner"])
        match kind:
            case "module":
                yield f"{path}: module"
                for member in map(self.item, inner["items"]):
                    yield from self.member(member, path)
            case "struct":
                yield f"{path}: struct{generics(inner['generics'])}"
                yield from self.fields(item, inner["kind"], path)
                yield from self.implementations(inner["impls"], path)
            case "enum":
                yield f"{path}: enum{generics(inner['generics'])}"
                variants = [self.item(number) for number in inner["variants"]]
                if is_exhaustive(item):
                    yield f"{path}: has exactly the variants {names(variants)}"
                yield from self.members(variants, path)
                yield from self.implementations(inner["impls"], path)
            case "variant":
                yield f"{path}: variant"
                yield from self.fields(item, inner["kind"], path)
            case "trait":
                members = [self.item(number) for number in inner["items"]]
                yield f"{path}: trait{generics(inner['generics'])}: {bounds(inner['bounds'])}"
                yield f"{path}: requires exactly {names(list(filter(is_required, members)))}"
                if inner["is_dyn_compatible"]:
                    yield f"{path}: dyn compatible"
                yield from self.members(members, path)
            case "function":
                unsafe = "unsafe " * inner["header"]["is_unsafe"]
                yield f"{path}: {unsafe}fn{generics(inner['generics'])}{signature(inner['sig'])}"
                if inner["header"]["is_const"]:
                    yield f"{path}: const"
            case "struct_field":
                yield f"{path}: field {type_name(inner)}"
            case "constant" | "assoc_const" | "static":
                yield f"{path}: constant {type_name(inner['type'])}"
            case "type_alias" | "assoc_type":
                value = type_name(inner["type"]) if inner["type"] else "_"
                yield f"{path}: type{generics(inner['generics'])} = {value}"
            case _:
                raise NotImplementedError(f"teach {__file__} about {path}, which is a `{kind}`")

    def members(self, items: list[Json], parent: str) -> Iterator[str]:
        for item in items:
            yield from self.member(item, parent)

    def member(self, item: Json, parent: str) -> Iterator[str]:
        kind, inner = tagged(item["inner"])
        if kind != "use":
            yield from self.describe(item, f"{parent}::{item['name']}")
        elif str(inner["id"]) in self.index:
            yield from self.describe(self.item(inner["id"]), f"{parent}::{inner['name']}")
        else:
            yield f"{parent}::{inner['name']}: re-export of {inner['source']}"

    def fields(self, item: Json, shape: Json, path: str) -> Iterator[str]:
        _, inner = tagged(shape)
        # A struct with named fields says whether some are private; a tuple has gaps for them.
        named = isinstance(inner, dict)
        numbers = inner["fields"] if named else inner or []
        fields = [self.item(number) for number in numbers if number is not None]
        all_public = not inner["has_stripped_fields"] if named else None not in numbers
        if all_public and is_exhaustive(item):
            yield f"{path}: has exactly the fields {names(fields)}"
        yield from self.members(fields, path)

    def implementations(self, numbers: list[int], path: str) -> Iterator[str]:
        for block in (self.item(number)["inner"]["impl"] for number in numbers):
            members = [self.item(number) for number in block["items"] if str(number) in self.index]
            if block["trait"] is None:
                yield from self.members(members, path)
            elif not (block["blanket_impl"] or block["is_negative"]):
                trait, target = path_name(block["trait"]), type_name(block["for"])
                if trait not in UNSTABLE_TRAITS:
                    yield f"{path}: impl{generics(block['generics'])} {trait} for {target}"
                    types = [member for member in members if "assoc_type" in member["inner"]]
                    yield from self.members(types, f"{path}::{trait}")


def names(items: list[Json]) -> str:
    return f"[{', '.join(sorted(item['name'] for item in items))}]"


def is_exhaustive(item: Json) -> bool:
    return "non_exhaustive" not in json.dumps(item["attrs"])


def is_required(member: Json) -> bool:
    """Whether every implementation of a trait must supply this member."""
    kind, inner = tagged(member["inner"])
    return not inner[{"function": "has_body", "assoc_type": "type", "assoc_const": "value"}[kind]]


def cargo(*arguments: str) -> str:
    environment = {**os.environ, "RUSTDOC": str(HERE / "rustdoc")}
    command = ["cargo", *arguments]
    return subprocess.check_output(command, env=environment, text=True)


def current_facts() -> set[str]:
    """Those of the crate in the working directory."""
    as_json = ["-Zunstable-options", "--output-format=json", "--document-hidden-items"]
    cargo("rustdoc", "--quiet", "--release", "--locked", "--lib", "--", *as_json)
    target = json.loads(cargo("metadata", "--no-deps", "--format-version=1"))["target_directory"]
    facts = Api(json.loads(Path(target, "doc", "peristat.json").read_text())).facts()
    manifest = tomllib.loads(Path("Cargo.toml").read_text())
    # Its matrices are in our signatures, so a new series of it would break programs.
    series = manifest["dependencies"]["sprs"]["version"].rsplit(".", 1)[0]
    features = {f"feature {name}" for name in manifest["features"]}
    return facts | features | {f"dependency sprs {series}"}


def main() -> int:
    facts = current_facts()
    if sys.argv[1:] == ["--print"]:
        print(*sorted(facts), sep="\n")
        return 0
    released = (HERE / "released.txt").read_text().splitlines()
    broken = [fact for fact in released if fact not in facts]
    for fact in broken:
        print(f"no longer true: {fact}")
    print(f"public API: {len(released) - len(broken)} of {len(released)} released facts hold")
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())

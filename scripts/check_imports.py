#!/usr/bin/env python3
"""Fails if the files of a crate import each other in a circle.

Usage: scripts/check_imports.py CRATE_FOLDER...

A file imports another when a path in it, re-exports followed, leads to something that the other
defines. Among the children of any module, each taken with all that is below it, imports must run
one way. So a circle between two folders counts even if it passes through four different files.

A module and its own descendants are one unit, as they are for Rust's privacy: a child may use its
parent's types, and add an `impl` to them. Test code is left out. A method call names no path, so
the file that holds its `impl` is not seen as imported.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from pathlib import Path

import tree_sitter_rust
from tree_sitter import Language, Node, Parser

Name = tuple[str, ...]
PARSER = Parser(Language(tree_sitter_rust.language()))
WORDS = {"identifier", "type_identifier", "crate", "self", "super"}


@dataclass
class Module:
    file: Path
    defined: set[str] = field(default_factory=set)
    aliases: dict[str, Name] = field(default_factory=dict)
    globs: list[Name] = field(default_factory=list)
    paths: list[tuple[Name, int]] = field(default_factory=list)


class Crate:
    def __init__(self, folder: Path) -> None:
        self.source = folder / "src"
        self.modules: dict[Name, Module] = {}
        self.read_file((), self.source / "lib.rs")

    def circles(self) -> Iterator[list[str]]:
        """One circle for each module whose children have any, as a line for each import."""
        families: dict[Name, dict[str, dict[str, str]]] = defaultdict(
            lambda: defaultdict(dict)
        )
        for name, module in self.modules.items():
            for path, line in module.paths:
                target = self.resolve(name, path) or name
                if self.modules[target].file == module.file:
                    continue
                for depth, (user, used) in enumerate(zip(name, target)):
                    if user != used:
                        where = (
                            f"{module.file}:{line}: {user} imports {'::'.join(target)}"
                        )
                        families[name[:depth]][user].setdefault(used, where)
                        break
        for imports in families.values():
            try:
                TopologicalSorter(imports).prepare()
            except CycleError as error:
                yield [
                    imports[user][used]
                    for user, used in pairwise(reversed(error.args[1]))
                ]

    def resolve(
        self, scope: Name, path: Name, seen: frozenset[tuple[Name, Name]] = frozenset()
    ) -> Name | None:
        """The module that `path` names or that defines it; None if it is not in this crate."""
        if (scope, path) in seen:
            return None
        if not path:
            return scope
        seen |= {(scope, path)}
        module, first, rest = self.modules[scope], path[0], path[1:]
        steps = {"crate": (), "self": scope, "super": scope[:-1]}
        step = steps.get(first, (*scope, first))
        if step in self.modules:
            return self.resolve(step, rest, seen)
        if first in module.defined:
            return scope
        if first in module.aliases:
            alias = module.aliases[first]
            return (
                None if alias[0] == first else self.resolve(scope, alias + rest, seen)
            )
        sources = (self.resolve(scope, glob, seen) for glob in module.globs)
        found = (
            self.resolve(source, path, seen) for source in sources if source is not None
        )
        return next((target for target in found if target is not None), None)

    def read_file(self, name: Name, file: Path) -> None:
        self.modules[name] = Module(file)
        self.read(name, PARSER.parse(file.read_bytes()).root_node)

    def read(self, name: Name, parent: Node) -> None:
        module, is_test = self.modules[name], False
        for node in parent.children:
            if node.type == "attribute_item":
                is_test |= text(node).startswith(("#[cfg(test)", "#[cfg(all(test"))
            elif node.is_extra:
                continue
            elif is_test:
                is_test = False
            elif node.type == "mod_item":
                self.read_child(name, node)
            elif node.type == "use_declaration":
                for path, alias in used_paths(node.child_by_field_name("argument"), ()):
                    if alias == "*":
                        module.globs.append(path)
                    else:
                        module.aliases[alias] = path
                    module.paths.append((path, node.start_point.row + 1))
            elif node.type in (
                "scoped_identifier",
                "scoped_type_identifier",
                "token_tree",
            ):
                module.paths += [
                    (path, node.start_point.row + 1) for path in spelt_paths(node)
                ]
            else:
                if node.type.endswith(("_item", "macro_definition")) and is_top_level(
                    node
                ):
                    module.defined.add(text(node.child_by_field_name("name")))
                self.read(name, node)

    def read_child(self, parent: Name, node: Node) -> None:
        name = (*parent, text(node.child_by_field_name("name")))
        if body := node.child_by_field_name("body"):
            self.modules[name] = Module(self.modules[parent].file)
            self.read(name, body)
        else:
            stem = self.source.joinpath(*name)
            file = stem.with_suffix(".rs")
            self.read_file(name, file if file.exists() else stem / "mod.rs")


def used_paths(node: Node | None, prefix: Name) -> Iterator[tuple[Name, str]]:
    """Each path of a `use`, with the name that it takes, or `*`."""
    if node is None or node.is_extra:
        return
    if node.type == "use_list":
        for child in node.named_children:
            yield from used_paths(child, prefix)
    elif node.type == "scoped_use_list":
        prefix += words(node.child_by_field_name("path"))
        yield from used_paths(node.child_by_field_name("list"), prefix)
    elif node.type == "use_as_clause":
        path = prefix + words(node.child_by_field_name("path"))
        yield path, text(node.child_by_field_name("alias"))
    else:
        path = prefix + words(node)
        path = path[:-1] if path[-1] == "self" else path
        yield (path[:-1] if path[-1] == "*" else path), path[-1]


def spelt_paths(node: Node) -> Iterator[Name]:
    """The runs of words joined by `::`. Read from tokens, since a macro's input is not parsed."""
    path: Name = ()
    is_joined = False
    for token in tokens(node):
        if token.type in WORDS and is_joined:
            path += (text(token),)
        elif token.type != "::":
            if len(path) > 1:
                yield path
            path = (text(token),) if token.type in WORDS else ()
        is_joined = token.type == "::"
    if len(path) > 1:
        yield path


def tokens(node: Node) -> Iterator[Node]:
    if not node.children:
        yield node
    for child in node.children:
        yield from tokens(child)


def is_top_level(item: Node) -> bool:
    body = item.parent
    return body is None or body.parent is None or body.parent.type == "mod_item"


def words(node: Node | None) -> Name:
    return tuple(word.strip() for word in text(node).split("::") if word)


def text(node: Node | None) -> str:
    return node.text.decode() if node and node.text else ""


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    circles = [
        circle for folder in sys.argv[1:] for circle in Crate(Path(folder)).circles()
    ]
    if circles:
        sys.exit(
            "\n".join(
                "\n  ".join(["error: an import circle", *lines]) for lines in circles
            )
        )


if __name__ == "__main__":
    main()

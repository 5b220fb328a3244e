"""Shortens the time that pyaaf2 needs for a large file, by letting it remember its own answers.

For every property that it sets, it walks the class tree and the file's folders afresh. Neither
changes what it has once said while a file is only being added to. Only that one file is touched.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from aaf2.metadict import ClassDef, PropertyDef
from aaf2.types import TypeDefWeakRef


def remember_lookups(file: Any) -> None:
    classes = list(file.metadict.classdefs_by_auid.values())
    _swap(
        classes,
        ClassDef,
        all_propertydefs=_once(lambda kind: tuple(ClassDef.all_propertydefs(kind))),
        **_properties(ClassDef, "auid", "parent", "unique_key_pid", "unique_key_size"),
    )
    _swap(
        [field for kind in classes for field in kind.propertydefs],
        PropertyDef,
        **_properties(PropertyDef, "typedef", "store_format", "pid", "optional", "unique"),
    )
    _swap(
        [kind for kind in file.metadict.typedefs_by_auid.values() if type(kind) is TypeDefWeakRef],
        TypeDefWeakRef,
        **_properties(TypeDefWeakRef, "pid_path", "ref_classdef"),
    )
    file.cfb.dir_cache, file.cfb.children_cache = dict(file.cfb.dir_cache), {}
    look, folders = file.cfb.find, {}

    def find(path: Any) -> Any:
        if not isinstance(path, str):
            return path
        folder, _, name = path.rpartition("/")
        if not (folder and name):
            return look(path)
        if folder not in folders and (found := find(folder)):
            folders[folder] = file.cfb.listdir_dict(found)
        return folders.get(folder, {}).get(name)

    file.cfb.find = find
    dictionary = file.dictionary
    _swap(
        [dictionary],
        type(dictionary),
        lookup_datadef=staticmethod(cache(dictionary.lookup_datadef)),
    )


def _swap(objects: list[Any], base: type, **members: object) -> None:
    remembering = type(base.__name__, (base,), {"__slots__": (), **members})
    for item in objects:
        item.__class__ = remembering


def _properties(base: type, *names: str) -> dict[str, property]:
    return {
        name: property(_once(getattr(base, name).fget), getattr(base, name).fset) for name in names
    }


def _once(ask: Callable[[Any], Any]) -> Callable[[Any], Any]:
    answers: dict[int, Any] = {}  # By identity: some of these objects cannot be hashed.

    def answer(item: Any) -> Any:
        try:
            return answers[id(item)]
        except KeyError:
            return answers.setdefault(id(item), ask(item))

    return answer

"""Halves the time that pyaaf2 needs for a large file. Only the one file object is touched."""

import struct
from collections.abc import Callable
from functools import cache
from typing import Any

from aaf2.cfb import DirEntry
from aaf2.metadict import ClassDef, PropertyDef
from aaf2.types import TypeDefWeakRef

_STORAGE, _STREAM, _NONE = 1, 2, 0xFFFFFFFF


def speed_up(file: Any) -> None:
    """Patch a pyaaf2 file so that it writes faster. It must be new, and only be added to."""
    _remember_definitions(file)
    _link_folders_last(file.cfb)


def _link_folders_last(cfb: Any) -> None:
    """Build each folder's tree once, on closing, and not for every entry.

    Each folder of the container is a red-black tree.
    """
    cfb.dir_cache, cfb.children_cache = dict(cfb.dir_cache), {}
    folders: dict[str, Any] = {}
    close = cfb.close

    def create(path: str, dir_type: str = "storage", class_id: Any = None) -> Any:
        folder, _, name = path.rpartition("/")
        if folder not in folders:
            folders[folder] = cfb.find(folder or "/")
        text, kind = name.encode("utf-16le"), _STORAGE if dir_type == "storage" else _STREAM
        data = struct.pack("<64sHBB3I36xI8x", text, len(text) + 2, kind, 1, *[_NONE] * 4)
        entry = DirEntry(cfb, cfb.next_free_dir_id(), bytearray(data))
        entry.parent, entry.class_id = folders[folder], class_id
        cfb.listdir_dict(entry.parent)[name] = cfb.dir_cache[entry.dir_id] = entry
        if kind == _STORAGE:
            folders[path] = entry
        return entry

    def link_and_close() -> None:
        for folder in folders.values():
            found = cfb.listdir_dict(folder)
            entries = [found[name] for name in sorted(found, key=lambda n: (len(n), n.upper()))]
            folder.child_id = _linked(entries, (len(entries) + 1).bit_length() - 1)
        close()

    cfb.create_dir_entry, cfb.close = create, link_and_close


def _linked(entries: list[Any], full_levels: int) -> int | None:
    """Link `entries` into a balanced tree and return its root.

    Only its last, unfilled level is red.
    """
    if not entries:
        return None
    middle = len(entries) // 2
    root = entries[middle]
    root.left_id = _linked(entries[:middle], full_levels - 1)
    root.right_id = _linked(entries[middle + 1 :], full_levels - 1)
    root.red = full_levels == 0
    return int(root.dir_id)


def _remember_definitions(file: Any) -> None:
    """Cache a file's definitions of classes and properties.

    For every property that it sets, pyaaf2 would walk the tree of classes afresh.
    """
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

"""Every kind of object and property in some AAFs that is not in some others.

aaf_structure.py OURS.aaf THEIRS.aaf...
"""

import sys
from collections import defaultdict
from typing import Any

import aaf2

# These say what the session holds, not how the file is built.
CONTENT = {"Name", "SlotName", "MobID", "SourceID", "Length", "StartTime", "URLString", "Summary"}


def gather(item: Any, path: str, found: dict[str, set[str]]) -> None:
    descriptor = getattr(item, "descriptor", None)
    path += f"/{type(item).__name__}" + (f"({type(descriptor).__name__})" if descriptor else "")
    for field in item.properties():
        value, at = field.value, f"{path}.{field.name}"
        if field.name == "Dictionary":
            continue
        if isinstance(field, aaf2.properties.StrongRefProperty):
            gather(value, at, found)
        elif "StrongRef" in type(field).__name__:
            found[at].add("list")
            for member in value:
                gather(member, at, found)
        else:
            found[at].add("..." if field.name in CONTENT else str(getattr(value, "name", value)))


def structure(paths: list[str]) -> dict[str, set[str]]:
    found: dict[str, set[str]] = defaultdict(set)
    for path in paths:
        with aaf2.open(path) as file:
            gather(file.header, "", found)
    return found


if __name__ == "__main__":
    ours, theirs = structure(sys.argv[1:2]), structure(sys.argv[2:])
    for key in sorted(ours.keys() | theirs.keys()):
        if ours[key] != theirs[key]:
            name = key.split("Mobs/")[-1].replace("Slots/TimelineMobSlot", "slot")
            print(f"{name}: ours {sorted(ours[key])[:4]}, theirs {sorted(theirs[key])[:4]}")

"""OpenTimelineIO writers for digital audio workstations. They know nothing of takealign."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any


def plugin_manifest() -> Any:
    """Return the manifest of the writers. OTIO calls this to find them."""
    import opentimelineio as otio

    manifest = otio.plugins.manifest.manifest_from_file(
        str(Path(__file__).with_name("plugin_manifest.json"))
    )
    # OTIO gives a suffix to whichever plugin loads first, and only the other one can read.
    if find_spec("otio_aaf_adapter"):
        manifest.from_name("takealign_aaf").suffixes = []
    return manifest

"""What an audio timeline needs and OTIO has no field for, kept under `metadata["takealign"]`."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import msgspec

_KEY = "takealign"


class Settings(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    def metadata(self) -> dict[str, Any]:
        return {_KEY: msgspec.to_builtins(self)}


class MediaSettings(Settings, frozen=True, kw_only=True):
    """On a media reference. Its `available_range` gives the rate and the length."""

    channels: int = 1


class ClipSettings(Settings, frozen=True, kw_only=True):
    fade_in_s: float = 0.0
    fade_out_s: float = 0.0


_S = TypeVar("_S", bound=Settings)


def settings_of(item: Any, kind: type[_S]) -> _S:
    """The settings on an OTIO object, with defaults for whatever it does not state."""
    return msgspec.convert(_plain(item.metadata.get(_KEY, {})), kind)


def _plain(value: Any) -> Any:
    """OTIO hands back its own containers, which msgspec does not take."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [_plain(item) for item in value]
    return value

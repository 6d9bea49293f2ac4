"""What Compose calls each validator. One name serves for its service, its host and its volume."""

import re
from collections.abc import Sequence

# What is at once a host's name, a part of an image's, and text to YAML.
_PLAIN = re.compile(r"[a-z](?:[a-z0-9-]{0,30}[a-z0-9])?")
_MADE_UP = re.compile(r"v[0-9]+-.*")
_TAKEN = ("dashboard", "shared", "localhost", "ip6-localhost", "ip6-loopback")
_YAML_WORDS = ("y", "n", "yes", "no", "on", "off", "true", "false", "null")
_KEPT_CHARACTERS = 16


def service_names(names: Sequence[str]) -> list[str]:
    """A plain name stays. Another gets its number and its first letters, as in v2-big-pool."""
    return [name if _is_plain(name) else _made_up(name, index) for index, name in enumerate(names)]


def _is_plain(name: str) -> bool:
    is_taken = name in (*_TAKEN, *_YAML_WORDS) or _MADE_UP.fullmatch(name)
    return bool(_PLAIN.fullmatch(name)) and not is_taken


def _made_up(name: str, index: int) -> str:
    words = re.findall("[a-z0-9]+", name[:_KEPT_CHARACTERS].lower())
    return "-".join([f"v{index}", *words])

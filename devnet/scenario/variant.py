"""A scenario's `[[variant]]` tables: the rows of a comparison."""

from typing import Any

from msgspec import field

from consensus.genesis import Document


class Variant(Document, frozen=True, omit_defaults=True):
    name: str
    policy: str | None = None
    reputation: dict[str, Any] = field(default_factory=dict)  # laid over the scenario's

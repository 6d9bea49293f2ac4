"""The kinds of fault, and a fault as a scenario, a command or the dashboard describes it."""

import re
from collections.abc import Iterable, Sequence
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, field
from msgspec.structs import force_setattr

from consensus.errors import InputError, suggestion
from consensus.genesis import Document
from devnet.durations import parse_ms

TWIN_SUFFIX = "-twin"
MAX_DELAY_MS = 60_000
_MAX_OFFSET_MS = 1000 * 3_600_000

Probability = Annotated[float, Meta(ge=0, le=1)]
Names = tuple[str, ...]


class Kind(NamedTuple):
    summary: str
    settings: dict[str, object]  # each with its default


KINDS = {
    "crash": Kind("is killed, and later restarts from its disk", {}),
    "freeze": Kind("is paused", {}),
    "mute": Kind("listens and sends nothing", {}),
    "withhold": Kind("votes but never proposes", {}),
    "wrong-vote": Kind("votes nil, or for a block that does not exist", {}),
    "invalid-block": Kind("proposes blocks that break a rule", {}),
    "equivocate": Kind("signs conflicting proposals and votes for different peers", {}),
    "censor": Kind("leaves others' precommits out of its blocks", {"victims": None}),
    "flaky": Kind("skips each duty by chance", {"probability": 0.3, "proposal_probability": None}),
    "flap": Kind("is mute and well by turns", {"period": 20}),
    "script": Kind("withholds its precommit at each height marked 0", {"outcomes": None}),
    "slow": Kind("has delayed links", {"delay": "300ms", "direction": "both"}),
    "lossy": Kind("has lossy links", {"loss": 0.2, "direction": "both"}),
    "skew": Kind("has a wrong clock", {"offset": "1h"}),
    "garbage": Kind("sends malformed and badly signed frames", {}),
    "cunning": Kind(
        "picks its recipients, times its messages and lies, by a plan", {"plan": 1, "victims": None}
    ),
    "twin": Kind("runs twice with one key (simulator only)", {}),
    "partition": Kind("links between groups are cut", {"groups": None}),
}
# A node with one of these still follows the protocol, and so does not count against f.
HARMLESS_KINDS = ("slow", "lossy", "flaky", "partition")
# The simulator demands agreement and single signatures of all other nodes.
DOUBLE_SIGNING_KINDS = ("twin", "equivocate", "cunning")
SETTINGS = tuple(dict.fromkeys(key for kind in KINDS.values() for key in kind.settings))


class Fault(Document, frozen=True, kw_only=True, omit_defaults=True):
    kind: str
    nodes: Names = ()
    start: Annotated[int, Meta(ge=0)] = field(default=1, name="from")
    after: str | None = None
    until: int | None = None
    duration: str | None = field(default=None, name="for")

    victims: Names | None = None
    probability: Probability | None = None
    proposal_probability: Probability | None = None
    period: Annotated[int, Meta(ge=1)] | None = None
    outcomes: str | None = None
    delay: str | None = None
    loss: Probability | None = None
    direction: Literal["both", "in", "out"] | None = None
    offset: str | None = None
    plan: Annotated[int, Meta(ge=0, le=2**53)] | None = None
    groups: tuple[Names, ...] | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"unknown kind {self.kind!r}; {suggestion(self.kind, KINDS)}")
        own = KINDS[self.kind].settings
        for key in SETTINGS:
            if getattr(self, key) is None:
                force_setattr(self, key, own.get(key))
            elif key not in own:
                takes = f"it takes {', '.join(own)}" if own else "it takes none"
                raise InputError(f"{self.kind} has no setting {key}; {takes}")
        force_setattr(self, "start", max(self.start, 1))
        self._check_span()
        self._check_targets()
        self.delay_ms(), self.offset_ms()
        if self.kind == "script" and not re.fullmatch("[01]+", self.outcomes or ""):
            raise InputError('script needs outcomes of 1 and 0; give, say, outcomes = "1011011"')

    @property
    def is_mishap(self) -> bool:
        """Whether it can befall an honest node, and comes to an end."""
        ends = self.until is not None or self.duration is not None
        return ends and self.kind in ("crash", "freeze", "slow", "lossy", "partition")

    def after_ms(self) -> int:
        return parse_ms(self.after or "0", "after")

    def duration_ms(self) -> int | None:
        return None if self.duration is None else parse_ms(self.duration, "for", 1)

    def delay_ms(self) -> int:
        return parse_ms(self.delay or "0", "delay", 0, MAX_DELAY_MS)

    def offset_ms(self) -> int:
        return parse_ms(self.offset or "0", "offset", -_MAX_OFFSET_MS, _MAX_OFFSET_MS)

    def last_height(self) -> int | None:
        if self.until is not None:
            return self.until - 1
        return self.start + len(self.outcomes) - 1 if self.outcomes else None

    def involves(self, name: str) -> bool:
        return name in self.nodes or any(name in group for group in self.groups or ())

    def separates(self, one: str, other: str) -> bool:
        """A node that is in no group keeps all its links."""
        sides = [group for group in self.groups or () if one in group or other in group]
        return len(sides) == 2

    def check_names(self, names: Sequence[str], twins: Sequence[str] = ()) -> None:
        grouped = [name for group in self.groups or () for name in group if name not in twins]
        for name in (*self.nodes, *(self.victims or ()), *grouped):
            if name not in names:
                raise InputError(f"there is no node {name!r}; {suggestion(name, names)}")

    def check_live(self) -> None:
        if self.kind == "twin":
            raise InputError("twin works in the simulator only; run its scenario with: amends sim")

    def describe(self) -> str:
        if self.groups:
            return f"partition of {' | '.join(', '.join(group) for group in self.groups)}"
        return f"{self.kind} of {', '.join(self.nodes)}"

    def _check_span(self) -> None:
        if self.until is not None and self.duration is not None:
            raise InputError("it has both until and for; keep one")
        if self.until is not None and self.until <= self.start:
            raise InputError(f"until ({self.until}) is not above from ({self.start}); raise it")
        if self.kind == "script" and self.after is not None:
            raise InputError("a script goes by heights, and so takes no after; use from")
        self.after_ms(), self.duration_ms()

    def _check_targets(self) -> None:
        if self.kind != "partition":
            if not self.nodes:
                raise InputError(f'{self.kind} names no node; add, say, nodes = ["node3"]')
            return
        groups = self.groups or ()
        if self.nodes or len(groups) < 2 or not all(groups):
            raise InputError(
                "a partition takes two or more groups and no nodes; give, say, "
                "node0,node1 and node2,node3"
            )
        members = [name for group in groups for name in group]
        for name in members:
            if members.count(name) > 1:
                raise InputError(f"{name} is in the groups twice; keep it in one")


def silenced(faults: Iterable[Fault]) -> set[str]:
    """The nodes that send nothing under these."""
    return {
        name for each in faults if each.kind in ("crash", "freeze", "mute") for name in each.nodes
    }

"""A fault as a scenario, a command or the dashboard describes it: its kind, nodes and span."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property
from importlib import import_module
from typing import Annotated, Any

from msgspec import Meta, field, json, to_builtins
from msgspec.structs import force_setattr, replace

from consensus.codec import Document
from consensus.errors import InputError, suggestion
from consensus.names import full_name
from consensus.user_input import convert
from devnet.beside import Beside
from devnet.durations import parse_ms
from devnet.faults.adversary import Adversary
from devnet.faults.kind import Kind, Names, Process
from devnet.faults.kinds import KINDS, kind_named, settings_of
from devnet.faults.kinds.outages import Outages
from devnet.faults.settings import checked
from devnet.faults.traces.periods import Period
from devnet.faults.traces.recording import Recording, Replay
from devnet.faults.users_own import UsersOwn

TWIN_SUFFIX = "-twin"
_COMMON_KEYS = ("kind", "nodes", "from", "after", "until", "for")


class Fault(Document, frozen=True, kw_only=True, omit_defaults=True, dict=True):
    kind: str
    nodes: Names = ()
    start: Annotated[int, Meta(ge=0)] = field(default=1, name="from")
    after: str | None = None
    until: int | None = None
    duration: str | None = field(default=None, name="for")
    settings: dict[str, Any] = field(default_factory=dict)  # written beside the other keys

    def __post_init__(self) -> None:
        own = settings_of(self.kind)
        given = {key: each for key, each in self.settings.items() if not _is_null(each)}
        for key in given.keys() - own.keys():
            raise InputError(self._unknown_setting(key, [*own]))
        force_setattr(self, "settings", checked(given, own))
        force_setattr(self, "start", max(self.start, 1))
        self._check_span()
        self._check_nodes()

    @cached_property
    def nature(self) -> Kind:
        """To ask what the fault is like. It never acts."""
        return kind_named(self.kind)(**self.settings)

    @cached_property
    def key(self) -> bytes:
        """Faults with the same key have one adversary, whose team is all their nodes."""
        return json.encode([self.kind, self.nature], order="sorted")

    @cached_property
    def groups(self) -> tuple[Names, ...]:
        return self.nature.sides()

    @cached_property
    def outages(self) -> dict[str, list[Period]]:
        """When each node is down, counted from when the height `from` is reached."""
        if not isinstance(self.nature, Outages):
            return {}
        after_ms, lasts_ms = self.after_ms(), self.duration_ms()
        return {
            name: [
                Period(after_ms + start, after_ms + min(end, lasts_ms or end))
                for start, end in periods
                if lasts_ms is None or start < lasts_ms
            ]
            for name, periods in self.nature.timetable(self.nodes).items()
        }

    @property
    def recording(self) -> Recording | None:
        """A trace that its scenario has yet to read."""
        down = self.settings.get("down")
        return down if isinstance(down, Recording) else None

    @property
    def is_mishap(self) -> bool:
        """Whether it can befall an honest node, and comes to an end."""
        ends = self.until is not None or self.duration is not None or bool(self.outages)
        return self.nature.is_mishap and ends

    def adversary(self, importer: Callable[[str], object] = import_module) -> Adversary:
        """A new one. Only now is a user's code loaded."""
        if isinstance(self.nature, UsersOwn):
            return self.nature.make(self.kind, importer)
        return replace(self).nature

    def as_table(self) -> dict[str, Any]:
        table: dict[str, Any] = to_builtins(self)
        settings = table.pop("settings", {})
        return {**table, **settings}

    def after_ms(self) -> int:
        return parse_ms(self.after or "0", "after")

    def duration_ms(self) -> int | None:
        return None if self.duration is None else parse_ms(self.duration, "for", 1)

    def last_height(self) -> int | None:
        if self.until is not None:
            return self.until - 1
        return self.start + length - 1 if (length := self.nature.length()) else None

    def involves(self, name: str) -> bool:
        return name in self.nodes or any(name in group for group in self.groups)

    def separates(self, one: str, other: str) -> bool:
        """A node that is in no group keeps all its links."""
        return sum(one in group or other in group for group in self.groups) == 2

    def with_full_names(self, names: Sequence[str], twins: Sequence[str] = ()) -> "Fault":
        """Raises `InputError` if it names a node that is not there."""
        given = (*self.nodes, *self.nature.named_nodes())
        full = {name: full_name(name, names) for name in given}
        full |= {name: _full_machine(name, names, twins) for each in self.groups for name in each}
        if all(name == full[name] for name in full):
            return self
        settings = {
            key: _renamed(value, full) if isinstance(value, tuple) else value
            for key, value in self.settings.items()
        }
        if isinstance(self.nature, Outages):
            settings["down"] = self.nature.renamed(full)
        return replace(self, nodes=_renamed(self.nodes, full), settings=settings)

    def check_live(self) -> None:
        if self.nature.process is Process.DOUBLED:
            raise InputError(
                f"{self.kind} works in the simulator only; run its scenario with: amends sim"
            )

    def describe(self) -> str:
        return f"{self.kind} of {' | '.join(map(', '.join, self.groups or [self.nodes]))}"

    def _check_nodes(self) -> None:
        if self.groups and self.nodes:
            raise InputError(f"a {self.kind} takes groups and no nodes; remove them")
        if isinstance(self.nature, Outages):
            force_setattr(self, "nodes", self.nature.nodes_given(self.nodes))
            _ = self.outages
        if not (self.groups or self.nodes or self.recording):
            raise InputError(f'{self.kind} names no node; add, say, nodes = ["node3"]')

    def _check_span(self) -> None:
        if self.until is not None and self.duration is not None:
            raise InputError("it has both until and for; keep one")
        if self.until is not None and self.until <= self.start:
            raise InputError(f"until ({self.until}) is not above from ({self.start}); raise it")
        if self.nature.length() and self.after is not None:
            raise InputError(f"a {self.kind} goes by heights, and so takes no after; use from")
        self.after_ms(), self.duration_ms()

    def _unknown_setting(self, key: str, own: Sequence[str]) -> str:
        if ":" in self.kind and not get_close_matches(key, [*own, *_COMMON_KEYS], cutoff=0.75):
            return f"unknown key {key!r}; if {self.kind} takes it, put it in options"
        if self.kind == "outages" and key in Replay.__struct_fields__:
            return f"{key} is for a recorded trace; put that in a scenario, and use: amends run"
        if any(key in settings_of(other) for other in KINDS):
            return f"{self.kind} has no setting {key}; it takes {', '.join(own) or 'none'}"
        return f"unknown key {key!r}; {suggestion(key, [*own, *_COMMON_KEYS])}"


def _renamed(values: tuple[Any, ...], full: Mapping[str, str]) -> tuple[Any, ...]:
    return tuple(_renamed(v, full) if isinstance(v, tuple) else full.get(v, v) for v in values)


def _full_machine(name: str, names: Sequence[str], twins: Sequence[str]) -> str:
    """A group may also name the second copy of a twin."""
    if name not in names and name.endswith(TWIN_SUFFIX):
        twin = full_name(name.removesuffix(TWIN_SUFFIX), names) + TWIN_SUFFIX
        if twin in twins:
            return twin
    return full_name(name, names)


def _is_null(value: object) -> bool:
    """It leaves the default. TOML and the command line can spell it only as text."""
    return value is None or (isinstance(value, str) and value.lower() == "null")


def with_settings_apart(table: object, beside: Beside | None = None) -> object:
    """A fault's table as users write it, in the shape of `Fault`."""
    if not isinstance(table, Mapping):
        return table
    given = {key: value for key, value in table.items() if value is not None}
    common = {key: given.pop(key) for key in _COMMON_KEYS if key in given}
    if beside and common.get("kind") == "outages" and given.keys() - {"down"}:
        given = {"down": Recording(given, beside)}
    return {**common, "settings": given}


def parse_fault(table: object, source: str) -> Fault:
    return convert(with_settings_apart(table), Fault, source)


def fault_on(
    nodes: Sequence[str], kind: str, duration: str | None, settings: Mapping[str, object]
) -> Fault:
    """As a command orders one. The settings of a user's own adversary are its options."""
    if ":" in kind:
        settings = {"options": {key.removeprefix("options."): settings[key] for key in settings}}
    table = {"kind": kind, "nodes": nodes, "for": duration, "settings": settings}
    return convert(table, Fault, "fault")


def silenced(faults: Iterable[Fault]) -> set[str]:
    """The nodes that send nothing under these."""
    return {name for each in faults if each.nature.is_silent for name in each.nodes}

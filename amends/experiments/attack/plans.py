"""An attack: which validators it takes, and the faults that it gives them."""

from typing import Any

import msgspec
from msgspec.structs import replace

from devnet.faults.fault import Fault
from devnet.faults.kind import Names
from devnet.faults.kinds import settings_of
from devnet.scenario.scenario import Scenario

REACTING = ("stall-sync", "hidden-lock", "nil-timing", "starve-next")


class Plan(msgspec.Struct, frozen=True, kw_only=True):
    """By default the team behaves. docs/faults.md explains the settings of each kind."""

    team: Names
    # Of `patient`.
    strikes: tuple[str, ...] = ("0ms",)
    otherwise: str = "0ms"
    every: int = 1
    burst: int = 1
    spell: int = 1
    rest: int = 0
    foresight: int = 0
    keep: float = 0.9
    margin: str = "5ms"
    # Of `false-report`.
    own: str = "honest"
    others: str = "honest"
    # Of `abstain`.
    precommit: str | None = None
    abstain_every: int = 1

    censored: Names = ()
    reacting: str | None = None

    @property
    def has_moves(self) -> bool:
        return {*self.strikes, self.otherwise} != {"0ms"}

    def faults(self) -> list[Fault]:
        kinds: dict[str, dict[str, Any]] = {}
        if self.reacting:
            kinds[self.reacting] = {}
        if (self.own, self.others) != ("honest", "honest"):
            kinds["false-report"] = {"own": self.own, "others": self.others}
        if self.precommit:
            kinds["abstain"] = {"precommit": self.precommit, "every": self.abstain_every}
        if self.censored:
            kinds["censor"] = {"victims": self.censored}
        if self.has_moves or not kinds:  # some fault must name the team, or it counts as honest
            usual = {key: each.default for key, each in settings_of("patient").items()}
            own = {key: getattr(self, key) for key in usual if getattr(self, key) != usual[key]}
            kinds = {"patient": {"strikes": self.strikes, **own}, **kinds}
        return [Fault(kind=kind, nodes=self.team, settings=own) for kind, own in kinds.items()]

    def within(self, scenario: Scenario) -> "Plan":
        """Without those who join only after the end of a shortened run."""
        is_there = set(scenario.names).__contains__
        team, censored = (tuple(filter(is_there, each)) for each in (self.team, self.censored))
        return replace(self, team=team, censored=censored)

    def against(self, scenario: Scenario) -> Scenario:
        return replace(scenario, faults=(*scenario.faults, *self.within(scenario).faults()))

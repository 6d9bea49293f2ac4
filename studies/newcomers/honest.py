"""An honest validator joins seven others."""

from typing import NamedTuple

from amends import SKIP, Adversary, Controlled, Delay
from devnet.faults.fault import Fault
from devnet.scenario.changes import PlannedChange
from devnet.scenario.scenario import Scenario
from devnet.virtual.engines import run_on
from node.errors import Failure
from studies.newcomers.attackers import LINKS, NODES

NEWCOMER = f"node{NODES}"

_WATCHED_HEIGHTS = 400
_HEIGHTS_AFTER_A_SLIP = 600
_EARLIEST, _SPREAD_HEIGHTS = 101, 300  # the latter is a period of `hammerhead`


class Welcome(NamedTuple):
    waited: int  # heights as a validator, up to and with its first block
    due_share: float  # its blocks, over those due to its power
    heights_out: int


class SlipsOnce(Adversary):
    def on_turn(self, me: Controlled) -> Delay:
        return SKIP if me.turns == 1 else None


def joining_heights(count: int) -> list[int]:
    return [_EARLIEST + _SPREAD_HEIGHTS * number // count for number in range(count)]


def welcome(policy: str, at: int, seed: int) -> Welcome:
    proposers, heights_out = _watch(policy, at, seed, _WATCHED_HEIGHTS, ())
    due = _WATCHED_HEIGHTS / (NODES + 1)
    return Welcome(proposers.index(NODES) + 1, proposers.count(NODES) / due, heights_out[NODES])


def heights_out_for_a_slip(policy: str, at: int, seed: int, validator: int) -> int:
    """It misses its first turn from the height at which the newcomer joins."""
    slip = Fault(kind=f"{__name__}:SlipsOnce", nodes=(f"node{validator}",), start=at)
    return _watch(policy, at, seed, _HEIGHTS_AFTER_A_SLIP, (slip,))[1][validator]


def _watch(
    policy: str, at: int, seed: int, heights: int, faults: tuple[Fault, ...]
) -> tuple[list[int], list[int]]:
    """The proposers from then on, and for how long each validator was out."""
    scenario = Scenario(
        nodes=NODES,
        heights=at + heights - 1,
        policy=policy,
        network=LINKS,
        faults=faults,
        changes=(PlannedChange(at, NEWCOMER, 1),),
    )
    run = run_on("fast", scenario, seed)
    if run.failure:
        raise Failure(f"{policy}, seed {seed}: {run.failure}")
    return list(run.history.proposers[at - 1 :]), run.heights_out()

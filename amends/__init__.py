"""Try a reputation policy in virtual time, or on real processes. docs/python.md is the manual.

    run = amends.simulate("recovery", policy=MyPolicy)
    amends.compare("withhold", policies=["aptos", MyPolicy])
    with amends.Devnet(nodes=4) as net:
        net.fault("node3", "crash")

The names in `__all__` are public. Each is imported on first use.
"""

import importlib
import typing

if typing.TYPE_CHECKING:
    from msgspec.structs import replace

    from amends.api.attacking import Attack, attack
    from amends.api.comparing import compare
    from amends.api.live import Devnet
    from amends.api.results import Comparison, Run
    from amends.api.searching import Search, search
    from amends.api.simulating import simulate
    from amends.api.tuning import Tuning, tune
    from amends.checking import InputWarning
    from consensus.chain.application import Application, State
    from consensus.chain.block import Block
    from consensus.chain.messages import NIL, PRECOMMIT, PREVOTE, Vote
    from consensus.errors import BrokenInvariant, InputError, UserCodeError
    from consensus.gossip.frames import (
        BlocksFrame,
        FetchFrame,
        Frame,
        ProposalFrame,
        StatusFrame,
        VotesFrame,
    )
    from consensus.reputation import (
        ONE,
        BlockFacts,
        Draws,
        Ledger,
        Outcome,
        Policy,
        Settings,
        Standing,
        candidates_first,
        check_policy,
        score,
    )
    from devnet.faults.adversary import SKIP, Adversary, Delay, Skip
    from devnet.faults.controlled import Controlled
    from node.errors import Failure

    __version__: str

_NAMES = {
    "amends.api.attacking": "attack Attack",
    "amends.api.comparing": "compare",
    "amends.api.live": "Devnet",
    "amends.api.results": "Run Comparison",
    "amends.api.searching": "search Search",
    "amends.api.simulating": "simulate",
    "amends.api.tuning": "tune Tuning",
    "amends.checking": "InputWarning",
    "consensus.chain.application": "Application State",
    "consensus.chain.block": "Block",
    "consensus.chain.messages": "NIL PRECOMMIT PREVOTE Vote",
    "consensus.errors": "InputError UserCodeError BrokenInvariant",
    "consensus.gossip.frames": "BlocksFrame FetchFrame Frame ProposalFrame StatusFrame VotesFrame",
    "consensus.reputation": "ONE BlockFacts Draws Ledger Outcome Policy Settings Standing "
    "candidates_first check_policy score",
    "devnet.faults.adversary": "SKIP Adversary Delay Skip",
    "devnet.faults.controlled": "Controlled",
    "msgspec.structs": "replace",
    "node.errors": "Failure",
}
_MODULE_OF = {name: module for module, names in _NAMES.items() for name in names.split()}

# Spelt out, since type checkers read it and do not run it.
__all__ = [
    "NIL",
    "ONE",
    "PRECOMMIT",
    "PREVOTE",
    "SKIP",
    "Adversary",
    "Application",
    "Attack",
    "Block",
    "BlockFacts",
    "BlocksFrame",
    "BrokenInvariant",
    "Comparison",
    "Controlled",
    "Delay",
    "Devnet",
    "Draws",
    "Failure",
    "FetchFrame",
    "Frame",
    "InputError",
    "InputWarning",
    "Ledger",
    "Outcome",
    "Policy",
    "ProposalFrame",
    "Run",
    "Search",
    "Settings",
    "Skip",
    "Standing",
    "State",
    "StatusFrame",
    "Tuning",
    "UserCodeError",
    "Vote",
    "VotesFrame",
    "attack",
    "candidates_first",
    "check_policy",
    "compare",
    "replace",
    "score",
    "search",
    "simulate",
    "tune",
]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not typing.TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name):
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version(__name__)
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(_MODULE_OF[name]), name)
        return globals()[name]

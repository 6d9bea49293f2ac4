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
    from amends.api.comparing import compare
    from amends.api.live import Devnet
    from amends.api.results import Comparison, Run
    from amends.api.simulating import simulate
    from amends.checking import InputWarning
    from consensus.chain.application import Application, State
    from consensus.errors import BrokenInvariant, InputError, UserCodeError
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
    from node.errors import Failure

    __version__: str

_MODULE_OF = {
    "simulate": "amends.api.simulating",
    "compare": "amends.api.comparing",
    "Devnet": "amends.api.live",
    "Run": "amends.api.results",
    "Comparison": "amends.api.results",
    "InputError": "consensus.errors",
    "UserCodeError": "consensus.errors",
    "BrokenInvariant": "consensus.errors",
    "Failure": "node.errors",
    "InputWarning": "amends.checking",
    "ONE": "consensus.reputation",
    "BlockFacts": "consensus.reputation",
    "Draws": "consensus.reputation",
    "Ledger": "consensus.reputation",
    "Outcome": "consensus.reputation",
    "Policy": "consensus.reputation",
    "Settings": "consensus.reputation",
    "Standing": "consensus.reputation",
    "candidates_first": "consensus.reputation",
    "check_policy": "consensus.reputation",
    "score": "consensus.reputation",
    "Application": "consensus.chain.application",
    "State": "consensus.chain.application",
}

# Spelt out, since type checkers read it and do not run it.
__all__ = [
    "ONE",
    "Application",
    "BlockFacts",
    "BrokenInvariant",
    "Comparison",
    "Devnet",
    "Draws",
    "Failure",
    "InputError",
    "InputWarning",
    "Ledger",
    "Outcome",
    "Policy",
    "Run",
    "Settings",
    "Standing",
    "State",
    "UserCodeError",
    "candidates_first",
    "check_policy",
    "compare",
    "score",
    "simulate",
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

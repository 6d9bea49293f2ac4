"""Reputation as a library, with no node. docs/custom-policies.md shows it in use.

The model is that of Ramos-Cruz, Andreu-Perez, Richerby and Martínez, "A Framework for Reputation
Aware Uninorm-driven Consensus Algorithms for Blockchain Networks". The names below are public.
"""

from consensus.crypto.draws import Draws
from consensus.errors import InputError
from consensus.reputation.checks import check_policy
from consensus.reputation.fixed import ONE
from consensus.reputation.ledger import Ledger, score
from consensus.reputation.policy import BlockFacts, Outcome, Policy, Standing
from consensus.reputation.selection import candidates_first
from consensus.reputation.settings import Settings

__all__ = [
    "ONE",
    "BlockFacts",
    "Draws",
    "InputError",
    "Ledger",
    "Outcome",
    "Policy",
    "Settings",
    "Standing",
    "candidates_first",
    "check_policy",
    "score",
]

"""The built-in policies, and the lookup of a policy by its name."""

from consensus.errors import InputError, suggestion
from consensus.reputation.policies.adaptive import AdaptivePolicy
from consensus.reputation.policies.aptos import AptosPolicy
from consensus.reputation.policies.built_in import BuiltIn
from consensus.reputation.policies.cosmos import CosmosPolicy
from consensus.reputation.policies.paper import PaperPolicy
from consensus.reputation.policies.round_robin import RoundRobinPolicy
from consensus.reputation.policy import Policy
from consensus.reputation.settings import Settings
from consensus.user_code import Guarded, load_factory

DEFAULT_POLICY = "adaptive"
FUZZY_POLICIES = ("adaptive", "paper")

POLICIES: dict[str, type[BuiltIn]] = {
    "adaptive": AdaptivePolicy,
    "paper": PaperPolicy,
    "aptos": AptosPolicy,
    "cosmos": CosmosPolicy,
    "round-robin": RoundRobinPolicy,
}


def make_policy(name: str, validators: int, settings: Settings) -> Policy:
    if ":" in name:
        return Guarded(load_factory(name)(validators, settings), name)
    if name not in POLICIES:
        raise InputError(
            f"unknown policy {name!r}; {suggestion(name, POLICIES)} (your own is module:factory)"
        )
    return POLICIES[name](validators, settings)

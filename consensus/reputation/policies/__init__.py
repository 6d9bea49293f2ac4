"""The built-in policies, and the lookup of a policy by its name."""

from consensus.errors import InputError, suggestion
from consensus.reputation.policies.adaptive import AdaptivePolicy
from consensus.reputation.policies.aptos import AptosPolicy
from consensus.reputation.policies.aptos_latency import AptosLatencyPolicy
from consensus.reputation.policies.built_in import BuiltIn
from consensus.reputation.policies.carousel import CarouselPolicy
from consensus.reputation.policies.cosmos import CosmosPolicy
from consensus.reputation.policies.hammerhead import HammerheadPolicy
from consensus.reputation.policies.paper import PaperPolicy
from consensus.reputation.policies.restitution import RestitutionPolicy
from consensus.reputation.policies.round_robin import RoundRobinPolicy
from consensus.reputation.policy import Policy
from consensus.reputation.settings import Settings
from consensus.user_code import Factory, Guarded, cause_and_place, load_factory

FUZZY_POLICIES = ("restitution", "adaptive", "paper")

POLICIES: dict[str, type[BuiltIn]] = {
    "restitution": RestitutionPolicy,
    "adaptive": AdaptivePolicy,
    "paper": PaperPolicy,
    "aptos": AptosPolicy,
    "aptos-latency": AptosLatencyPolicy,
    "hammerhead": HammerheadPolicy,
    "carousel": CarouselPolicy,
    "cosmos": CosmosPolicy,
    "round-robin": RoundRobinPolicy,
}


def make_policy(name: str | Factory, validators: int, settings: Settings) -> Policy:
    if callable(name):
        return _users_policy(name, getattr(name, "__name__", repr(name)), validators, settings)
    if not isinstance(name, str):
        raise InputError(f"the policy is {name!r}; give a name, module:factory or a class")
    if ":" in name:
        return _users_policy(load_factory(name), name, validators, settings)
    if name not in POLICIES:
        raise InputError(
            f"unknown policy {name!r}; {suggestion(name, POLICIES)} (your own is module:factory)"
        )
    return POLICIES[name](validators, settings)


def _users_policy(factory: Factory, name: str, validators: int, settings: Settings) -> Policy:
    try:
        return Guarded(factory(validators, settings), name)
    except InputError:
        raise
    except Exception as error:  # a user's factory can raise anything
        raise InputError(f"policy {name} failed to start: {cause_and_place(error)}") from error

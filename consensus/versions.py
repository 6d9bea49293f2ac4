"""All that differs between the versions of a chain. Its genesis file selects one, for good."""

from dataclasses import dataclass
from typing import Final

from consensus.limits import MAX_NAME_LENGTH


@dataclass(frozen=True)
class Rules:
    default_policy: str  # what a file of this version means if it names none
    longest_name: int
    # With power come the draws that no proposer can steer, and the rotation by priority.
    has_power: bool
    has_reports: bool  # of delay, in precommits
    has_changes: bool  # of validators and their power
    # The policies and the reputation settings that need a later version.
    unknown_policies: tuple[str, ...] = ()
    unknown_settings: tuple[str, ...] = ()


VERSIONS: Final = {
    1: Rules(
        default_policy="adaptive",
        longest_name=32,
        has_power=False,
        has_reports=False,
        has_changes=False,
        unknown_policies=("restitution", "aptos-latency", "hammerhead", "carousel"),
        unknown_settings=(
            *("tolerance", "credit", "leeway_ms"),
            *("proposer_window", "voter_window", "failure_threshold"),
            *("latency_deadband", "latency_cap", "latency_exponent", "latency_samples"),
            *("schedule_heights", "swap_share", "signer_heights", "rest_heights"),
        ),
    ),
    2: Rules(
        default_policy="restitution",
        longest_name=MAX_NAME_LENGTH,
        has_power=True,
        has_reports=True,
        has_changes=True,
    ),
}
LATEST_VERSION: Final = max(VERSIONS)
DEFAULT_POLICY: Final = VERSIONS[LATEST_VERSION].default_policy  # of a new devnet
# Of `score` and `Ledger`, which have no version: the same outcomes must keep their scores.
SCORING_POLICY: Final = VERSIONS[1].default_policy

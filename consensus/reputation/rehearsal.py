"""A trial run that catches the commonest mistakes in a policy, before a chain depends on it."""

from collections.abc import Callable, Sequence
from functools import partial

from msgspec.structs import replace

from consensus.codec import decode, encode
from consensus.errors import InputError, UserCodeError
from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.reputation.fixed import ONE
from consensus.reputation.ledger import Ledger, Snapshot
from consensus.reputation.policy import BlockFacts, Outcome
from consensus.reputation.settings import Settings
from consensus.user_code import Factory

_HEIGHTS = 10


def rehearse(
    policy: str | Factory, settings: Settings, validators: int, powers: Sequence[int] | None
) -> None:
    """Feed a policy a few blocks, beside a copy that restarts before each one."""
    new_ledger, trial = partial(Ledger, validators, policy, settings, powers), "a trial run"
    try:
        if _after_blocks(new_ledger, _HEIGHTS, validators).takes_changes:
            trial = "a trial run in which validators join and leave"
            _rehearse_changes(_after_blocks(new_ledger, _HEIGHTS // 2, validators), new_ledger)
    except InputError:
        raise
    except UserCodeError as error:
        raise InputError(f"the policy fails {trial}: {error}") from None
    except Exception as error:  # a user's policy can raise anything
        raise InputError(
            f"policy {policy} fails {trial}: {type(error).__name__}: {error}; "
            "see docs/custom-policies.md"
        ) from None


def _after_blocks(new_ledger: Callable[[], Ledger], heights: int, validators: int) -> Ledger:
    steady = new_ledger()
    for height in range(1, heights + 1):
        facts = _usual_block(height, validators)
        _step(steady, new_ledger(), partial(Ledger.observe, block=facts), validators)
    return steady


def _usual_block(height: int, validators: int) -> BlockFacts:
    facts = BlockFacts(
        height=height,
        proposer=None if height == _HEIGHTS else 0,  # as in `Ledger.record`
        missed=(validators - 1,) * (height % 3 == 0),
        voters=frozenset([0]),
    )
    if height > SETTLEMENT_HEIGHTS:
        facts = replace(facts, settled=tuple(Outcome(each == 0) for each in range(validators)))
    if height < _HEIGHTS:
        facts = replace(facts, time_ms=1000 * height)
    if SETTLEMENT_HEIGHTS < height < _HEIGHTS:
        delay_ms = None if height == 7 else 100 * height  # as with too few reports
        facts = replace(facts, settled_proposer=0, delay_ms=delay_ms)
    return facts


def _rehearse_changes(steady: Ledger, new_ledger: Callable[[], Ledger]) -> None:
    """A newcomer takes the first validator's place, and then gives it back."""
    first, *others = steady.powers or ()
    for powers in ([0, *others, first], [first, *others, 0]):
        change = partial(Ledger.change_powers, powers=powers)
        record = partial(Ledger.record, outcomes=[True] * len(powers))
        for action in (change, record):
            _step(steady, new_ledger(), action, len(powers))


def _step(steady: Ledger, copy: Ledger, act: Callable[[Ledger], object], validators: int) -> None:
    copy.restore(decode(encode(steady.snapshot()), Snapshot))
    act(steady)
    act(copy)
    weights = [standing.weight for standing in steady.standings()]
    if len(weights) != validators or not all(0 <= each <= ONE for each in weights):
        raise ValueError("it must give each validator a weight from 0 to ONE")
    if (steady.snapshot(), steady.order(b"")) != (copy.snapshot(), copy.order(b"")):
        raise ValueError("a restored copy disagrees, so save() omits something")

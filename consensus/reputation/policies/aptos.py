"""Aptos's leader reputation, reading the newest blocks with none of Aptos's 40-round delay."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, ClassVar

import msgspec

from consensus.crypto.draws import Draws
from consensus.power import Powers
from consensus.reputation.fixed import ONE, exact, to_fixed
from consensus.reputation.policies.built_in import BuiltIn
from consensus.reputation.policy import BlockFacts, Standing
from consensus.reputation.settings import Settings

# Aptos's weights of 1,000, 10 and 1.
_ACTIVE = Standing(ONE, True, "trusted")
_INACTIVE = Standing(ONE // 100, False, "excluded", note="no recent vote or proposal")
_NEW = Standing(ONE // 100, False, "new", note="no block carries a vote of it yet")
_FAILING_WEIGHT = ONE // 1000
_NEVER = 2**32  # heights since a newcomer's last vote: more than any window

# Aptos's defaults. The windows are in multiples of the number of validators.
_PROPOSER_WINDOW = 10
_VOTER_WINDOW = 1
_FAILURE_THRESHOLD = Decimal("0.1")


class _Account(msgspec.Struct, array_like=True):
    proposed_heights: list[int] = []
    missed_heights: list[int] = []
    heights_since_vote: int = 0

    def forget_until(self, height: int) -> None:
        for heights in (self.proposed_heights, self.missed_heights):
            while heights and heights[0] <= height:
                del heights[0]

    def stand_still(self) -> None:
        """Its turns move on with the window, and so stay in it."""
        self.proposed_heights = [each + 1 for each in self.proposed_heights]
        self.missed_heights = [each + 1 for each in self.missed_heights]


class AptosPolicy(BuiltIn):
    READS: ClassVar[tuple[str, ...]] = ("proposer_window", "voter_window", "failure_threshold")
    READS_ON_A_CHAIN_ONLY: ClassVar[tuple[str, ...]] = ("proposer_window", "failure_threshold")
    NEWCOMER = "has a hundredth of the weight until a block carries a vote of it, and then all"

    def __init__(self, validators: int, settings: Settings) -> None:
        self._accounts = [_Account() for _ in range(validators)]
        self._settings = settings
        self._left: frozenset[int] = frozenset()
        self._size_windows(range(validators))
        threshold = settings.failure_threshold
        threshold = _FAILURE_THRESHOLD if threshold is None else threshold
        self._threshold = to_fixed(threshold)
        with exact():
            note = f"missed over {(100 * threshold).normalize():f}% of its recent turns"
        self._failing = Standing(_FAILING_WEIGHT, False, "excluded", note=note)
        self._stand()

    def change_powers(self, powers: Sequence[int]) -> None:
        newcomers = powers[len(self._accounts) :]
        self._accounts += [_Account(heights_since_vote=_NEVER) for _ in newcomers]
        changed = Powers(powers)
        self._size_windows(changed.present)
        self._left = changed.absent_of(len(powers))
        self._stand()

    def observe(self, block: BlockFacts) -> None:
        forgotten, voters = block.height - self._proposer_heights, block.voters
        for index, account in enumerate(self._accounts):
            if index in block.absent:
                account.stand_still()
                continue
            if index not in self._left:  # or its own leaving would shorten its window
                account.forget_until(forgotten)
            if index in voters:
                account.heights_since_vote = 0
            elif voters or block.settled:  # the first block carries no votes
                account.heights_since_vote += 1
        if block.proposer is not None:
            self._accounts[block.proposer].proposed_heights.append(block.height)
        for index in block.missed:
            self._accounts[index].missed_heights.append(block.height)
        self._stand()

    def standings(self) -> list[Standing]:
        return self._standings

    def order(self, height: int, draws: Draws) -> list[int]:
        weights = [standing.weight for standing in self._standings]
        return draws.by_power(range(len(weights)), weights)

    def save(self) -> object:
        return self._accounts

    def restore(self, saved: Any) -> None:
        self._accounts = msgspec.convert(saved, list[_Account])
        self._stand()

    def _size_windows(self, validators: Sequence[int]) -> None:
        self._present, settings = validators, self._settings
        self._proposer_heights = len(validators) * (settings.proposer_window or _PROPOSER_WINDOW)
        self._voter_heights = len(validators) * (settings.voter_window or _VOTER_WINDOW)

    def _stand(self) -> None:
        self._standings = [self._standing(account) for account in self._accounts]

    def _standing(self, account: _Account) -> Standing:
        missed, proposed = len(account.missed_heights), len(account.proposed_heights)
        if missed and ONE * missed > self._threshold * (missed + proposed):
            return self._failing
        if proposed or account.heights_since_vote < self._voter_heights:
            return _ACTIVE
        return _NEW if account.heights_since_vote >= _NEVER else _INACTIVE

"""Carousel, as in relab/hotstuff and DiemBFT v4. Like them, it knows nothing of power."""

from collections.abc import Sequence
from typing import Any

import msgspec

from consensus.crypto.draws import Draws
from consensus.power import Powers
from consensus.reputation.fixed import ONE
from consensus.reputation.policies.built_in import BuiltIn
from consensus.reputation.policy import BlockFacts, Standing
from consensus.reputation.rotation import Rotation
from consensus.reputation.settings import Settings

_SIGNER_HEIGHTS = 1
_SIGNER = Standing(ONE, True, "trusted")
# Every proposer rests alike and none loses its share by it, so this is no exclusion.
_RESTING = Standing(ONE, True, "resting", note="it has just proposed, so others come first")
_SILENT = Standing(0, False, "excluded", note="no recent block carries a vote of it")
_NEW = Standing(0, False, "new", note="no block carries a vote of it yet")
_NEVER_SIGNED = -1


class CarouselPolicy(BuiltIn):
    READS = ("signer_heights", "rest_heights")
    READS_ON_A_CHAIN_ONLY = ("rest_heights",)
    NEWCOMER = "can be drawn as soon as a block carries a vote of it"

    def __init__(self, validators: int, settings: Settings) -> None:
        self._signer_heights = settings.signer_heights or _SIGNER_HEIGHTS
        self._rest_heights = settings.rest_heights
        self._present: Sequence[int] = range(validators)
        # For how many more heights each counts as a signer, and rests. At first all are signers.
        self._signing = [1] * validators
        self._resting = [0] * validators

    def change_powers(self, powers: Sequence[int]) -> None:
        newcomers = len(powers) - len(self._signing)
        self._signing += [_NEVER_SIGNED] * newcomers
        self._resting += [0] * newcomers
        self._present = Powers(powers).present

    def observe(self, block: BlockFacts) -> None:
        if block.voters or block.settled:  # the first block carries no votes
            self._signing = _counted_down(self._signing, block.absent)
            for index in block.voters:
                self._signing[index] = self._signer_heights
        self._resting = _counted_down(self._resting, block.absent)
        if block.proposer is not None:
            rest, most_faulty = self._rest_heights, (len(self._present) - 1) // 3
            self._resting[block.proposer] = most_faulty if rest is None else rest

    def standings(self) -> list[Standing]:
        return list(map(_standing, self._signing, self._resting))

    def order(self, height: int, draws: Draws) -> list[int]:
        """The first round goes to a drawn signer, and the later ones by plain rotation."""
        order = Rotation().order(self._present, height)
        if signers := [index for index in self._present if self._signing[index] > 0]:
            # A few large validators can be a quorum. If they all rest, the longest rested leads.
            leader = min(draws.shuffled(signers), key=self._resting.__getitem__)
            order.remove(leader)
            order.insert(0, leader)
        return order

    def save(self) -> object:
        return self._signing, self._resting

    def restore(self, saved: Any) -> None:
        self._signing, self._resting = msgspec.convert(saved, tuple[list[int], list[int]])


def _counted_down(heights: list[int], absent: frozenset[int]) -> list[int]:
    return [each - (each > 0 and index not in absent) for index, each in enumerate(heights)]


def _standing(signing: int, resting: int) -> Standing:
    if signing > 0:
        return _RESTING if resting else _SIGNER
    return _NEW if signing == _NEVER_SIGNED else _SILENT

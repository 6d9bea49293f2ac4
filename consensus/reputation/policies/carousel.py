"""Carousel, as in relab/hotstuff and DiemBFT v4. Like them, it knows nothing of power."""

from typing import Any

import msgspec

from consensus.crypto.draws import Draws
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


class CarouselPolicy(BuiltIn):
    READS = ("signer_heights", "rest_heights")
    READS_ON_A_CHAIN_ONLY = ("rest_heights",)

    def __init__(self, validators: int, settings: Settings) -> None:
        self._signer_heights = settings.signer_heights or _SIGNER_HEIGHTS
        most_faulty = (validators - 1) // 3
        self._rest_heights = most_faulty if settings.rest_heights is None else settings.rest_heights
        # For how many more heights each counts as a signer, and rests. At first all are signers.
        self._signing = [1] * validators
        self._resting = [0] * validators

    def observe(self, block: BlockFacts) -> None:
        if block.voters or block.settled:  # the first block carries no votes
            self._signing = _counted_down(self._signing)
            for index in block.voters:
                self._signing[index] = self._signer_heights
        self._resting = _counted_down(self._resting)
        if block.proposer is not None:
            self._resting[block.proposer] = self._rest_heights

    def standings(self) -> list[Standing]:
        return [
            (_RESTING if resting else _SIGNER) if signing else _SILENT
            for signing, resting in zip(self._signing, self._resting, strict=True)
        ]

    def order(self, height: int, draws: Draws) -> list[int]:
        """The first round goes to a drawn signer, and the later ones by plain rotation."""
        order = Rotation().order(range(len(self._signing)), height)
        if signers := [index for index, signing in enumerate(self._signing) if signing]:
            # A few large validators can be a quorum. If they all rest, the longest rested leads.
            leader = min(draws.shuffled(signers), key=self._resting.__getitem__)
            order.remove(leader)
            order.insert(0, leader)
        return order

    def save(self) -> object:
        return self._signing, self._resting

    def restore(self, saved: Any) -> None:
        self._signing, self._resting = msgspec.convert(saved, tuple[list[int], list[int]])


def _counted_down(heights: list[int]) -> list[int]:
    return [each - 1 if each else 0 for each in heights]

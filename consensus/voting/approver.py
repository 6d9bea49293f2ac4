"""The changes of validators that this node's operator has approved, until the chain shows that."""

from typing import NamedTuple

from consensus.chain.chain import Chain
from consensus.chain.messages import Change
from consensus.errors import Rejected
from consensus.limits import MAX_OPEN_APPROVALS


class _Order(NamedTuple):
    change: Change
    former_power: int  # that it is to replace
    height: int  # the first at which a precommit can give it


class Approver:
    """They travel in this node's precommits, so they need no frame and no gossip of their own."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._waiting: dict[str, _Order] = {}  # by name

    @property
    def waiting(self) -> list[Change]:
        return [order.change for order in self._waiting.values()]

    def add(self, change: Change, own_index: int) -> None:
        if change in self.waiting:
            return
        former_power = self._chain.roster.upcoming_power(change.name)
        self._waiting[change.name] = _Order(change, former_power, self._chain.state.height + 1)
        self.prune(own_index)
        if len(self._waiting) > MAX_OPEN_APPROVALS:
            del self._waiting[next(iter(self._waiting))]

    def overruled_height(self, change: Change, own_index: int) -> int:
        """When the operator last said something else of that name, or 0. An order from before
        then is a replay, even if no block carries the later word yet.
        """
        approvals = self._chain.roster.membership.approvals
        words = [(each.change, each.height) for each in approvals if each.validator == own_index]
        words += [(order.change, order.height - 1) for order in self._waiting.values()]
        others = [height for word, height in words if word.name == change.name and word != change]
        return max(others, default=0)

    def for_precommit(self, height: int) -> Change | None:
        waiting = self.waiting
        return waiting[height % len(waiting)] if waiting else None

    def prune(self, own_index: int) -> None:
        """After each block, or an approval could outlive its change, and undo a later one."""
        for name, order in list(self._waiting.items()):
            is_overtaken = self._chain.roster.upcoming_power(name) != order.former_power
            if is_overtaken or not self._is_wanted(order, own_index):
                del self._waiting[name]

    def _is_wanted(self, order: _Order, own_index: int) -> bool:
        try:
            self._chain.check_change(order.change)
        except Rejected:
            return False
        # One from before the order will not do, since a different word may be on its way.
        is_held = any(
            (each.validator, each.change) == (own_index, order.change)
            and each.height >= order.height
            for each in self._chain.roster.membership.approvals
        )
        return own_index in self._chain.powers and not is_held

"""The changes of validators that this node's operator has approved, until the chain shows that."""

from consensus.chain.chain import Chain
from consensus.chain.messages import Change
from consensus.errors import Rejected
from consensus.limits import MAX_OPEN_APPROVALS


class Approver:
    """They travel in this node's precommits, so they need no frame and no gossip of their own."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        # By name, each with the power that it is to replace.
        self._waiting: dict[str, tuple[Change, int]] = {}

    @property
    def waiting(self) -> list[Change]:
        return [change for change, _ in self._waiting.values()]

    def add(self, change: Change, own_index: int) -> None:
        self._waiting[change.name] = change, self._chain.roster.upcoming_power(change.name)
        self.prune(own_index)
        if len(self._waiting) > MAX_OPEN_APPROVALS:
            del self._waiting[next(iter(self._waiting))]

    def for_precommit(self, height: int) -> Change | None:
        waiting = self.waiting
        return waiting[height % len(waiting)] if waiting else None

    def prune(self, own_index: int) -> None:
        """After each block, or an approval could outlive its change, and undo a later one."""
        for name, (change, former_power) in list(self._waiting.items()):
            is_overtaken = self._chain.roster.upcoming_power(name) != former_power
            if is_overtaken or not self._is_wanted(change, own_index):
                del self._waiting[name]

    def _is_wanted(self, change: Change, own_index: int) -> bool:
        try:
            self._chain.check_change(change)
        except Rejected:
            return False
        approvals = self._chain.roster.membership.approvals
        is_held = any((each.validator, each.change) == (own_index, change) for each in approvals)
        return own_index in self._chain.powers and not is_held

"""The worst attacker that we could build against `restitution`. The search cannot express it."""

from dataclasses import dataclass
from itertools import count

from amends import Adversary, Controlled, Delay, Frame, Vote
from consensus.limits import SETTLEMENT_HEIGHTS
from devnet.faults.kinds.hidden_lock import HiddenLock
from devnet.faults.scheming.rounds import Round
from devnet.faults.scheming.voting import Manners, on_time_to

_CREDIT_MS = 4500
_SMALL_LOSSES_MS = range(40, 361)  # these begin no spell
_TIMING_HEIGHTS = 16  # in which the lock learns its links
_DEEPEST = 4  # more rounds in a row are too rare to wait for
# From each of these parts of the run on, it settles for one round fewer.
_SPELLS_FROM = (0.01, 0.7)
_LAST_STRIKES_FROM = (0.85, 0.92, 0.975, 0.994)


@dataclass
class _OneLock(HiddenLock):
    height: int = 0

    def plan(self, me: Controlled, round: Round) -> Manners:
        return super().plan(me, round) if round.height == self.height else on_time_to(me.others)


class Ambush(Adversary):
    """Hides a lock where the team has several rounds in a row, which is one large loss.

    Each validator does so once while a spell would spare it, and again as the run ends, when being
    out costs it nothing. In its other turns it is just late enough to use up its tolerance.
    """

    def __init__(self, heights: int) -> None:
        self._heights = heights
        self._lock = _OneLock()
        self._planned_height = self._lateness_ms = 0
        self._last_losses: dict[int, int] = {}  # the height of each validator's

    def on_round(self, me: Controlled) -> None:
        if me.height > self._planned_height and me.proposer(0) in me.team:
            self._planned_height, self._lateness_ms = me.height, 0
            self._plan(me, me.proposer(0))
        if self._is_locking(me):
            self._lock.on_round(me)

    def on_turn(self, me: Controlled) -> Delay:
        return None if self._is_locking(me) or me.round else self._lateness_ms or None

    def on_vote(self, me: Controlled, vote: Vote) -> bytes | None:
        return self._lock.on_vote(me, vote) if self._is_locking(me) else None

    def on_receive(self, me: Controlled, peer: int, frame: Frame) -> Delay:
        return self._lock.on_receive(me, peer, frame) if self._is_locking(me) else None

    def on_send(self, me: Controlled, peers: tuple[int, ...], frame: Frame) -> Delay:
        return self._lock.on_send(me, peers, frame) if self._is_locking(me) else None

    def _is_locking(self, me: Controlled) -> bool:
        return me.height < _TIMING_HEIGHTS or 0 <= me.height - self._lock.height <= 1

    def _plan(self, me: Controlled, proposer: int) -> None:
        debts = me.ledger().debts()
        assert debts is not None
        debt, since_lock = debts[proposer], me.height - self._lock.height
        has_overdraft = debt.credit_ms > _CREDIT_MS
        is_spared = not has_overdraft and _CREDIT_MS // 3 < debt.owed_ms < _CREDIT_MS // 2
        begins_spell = is_spared and since_lock > 2 * SETTLEMENT_HEIGHTS
        is_last = self._is_deep_enough(me, _LAST_STRIKES_FROM)
        if since_lock > 1 and (
            is_last or (begins_spell and self._is_deep_enough(me, _SPELLS_FROM))
        ):
            self._lock.height = self._last_losses[proposer] = me.height
        elif me.height > self._last_losses.get(proposer, 0) + SETTLEMENT_HEIGHTS + 2:
            is_ending = me.height > _LAST_STRIKES_FROM[0] * self._heights
            most_ms = debt.credit_ms if has_overdraft or is_ending else _CREDIT_MS // 2
            room_ms = most_ms - debt.owed_ms - _SMALL_LOSSES_MS[0] // 2
            if room_ms >= _SMALL_LOSSES_MS[0]:
                self._lateness_ms = min(room_ms, _SMALL_LOSSES_MS[-1])
                self._last_losses[proposer] = me.height

    def _is_deep_enough(self, me: Controlled, stages: tuple[float, ...]) -> bool:
        stage = sum(me.height >= part * self._heights for part in stages)
        rounds = next(round for round in count() if me.proposer(round) not in me.team)
        return stage > 0 and rounds > min(len(me.team), _DEEPEST) - stage

"""The engine with a defence taken out, so that an attack or the search has something to find."""

from itertools import zip_longest

from consensus.chain.messages import PRECOMMIT
from consensus.gossip.catch_up import CatchUp
from consensus.gossip.repair import Repair
from consensus.pools.tally import Tally
from consensus.power import Powers
from consensus.voting.inbox import Inbox
from consensus.voting.rules import Voting
from consensus.voting.signer import Signer
from devnet.virtual.simulator.machine import Machine


class RankingCatchUp(CatchUp):
    """Asks one peer at a time, the one with the best record, and takes any block for an answer."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._asked, self._last_request = None, {}

    def fetch(self):
        if ahead := self._ahead():
            peer = min(ahead, key=lambda p: (self._failures[p], self._last_request.get(p, 0)))
            if self._asked is None or self._failures[self._asked] > self._failures[peer]:
                self._unanswered.clear()
                self._ask(peer)
                self._asked, self._last_request[peer] = peer, self._requests

    def on_ahead(self, peer):
        self.fetch()

    def ask_in_turn(self, count, sparingly=False):
        if self._asked is not None and set(self._ahead()) - {self._asked}:
            self.give_up_on(self._asked)
        else:
            self.fetch()

    def on_delivery(self, peer, frame, advanced):
        self.claimed[peer] = frame.height
        if advanced:
            self._failures[peer] = 0
        if peer == self._asked and not frame.blocks:
            self.give_up_on(peer)
        elif peer == self._asked:
            self._asked, self._unanswered = None, {}
            if peer in self._ahead():
                self.fetch()

    def give_up_on(self, peer):
        if peer == self._asked:
            self._asked = None
        super().give_up_on(peer)

    def _ahead(self):
        return [peer for peer, height in self.claimed.items() if height > self._chain.state.height]


def rank_peers_by_their_record(monkeypatch):
    """Nor does a node get a block in any way but by fetching it."""
    answer = Repair.answer

    def answer_without_pushing(self, peer, theirs, round):
        if theirs.height < self._chain.state.height:
            self._catch_up.claimed[peer] = theirs.height
            return self.tell_status([peer], round)
        return answer(self, peer, theirs, round)

    monkeypatch.setattr("consensus.engine.CatchUp", RankingCatchUp)
    monkeypatch.setattr(Repair, "answer", answer_without_pushing)
    wait_for_the_repair_timer(monkeypatch)


def keep_quorums_to_oneself(monkeypatch):
    monkeypatch.setattr(Repair, "_share_quorum", lambda *_: None)
    monkeypatch.setattr(Voting, "_upon_earlier_prevotes", lambda *_: [])
    monkeypatch.setattr(Voting, "_upon_precommits_for_nil", lambda *_: [])


def precommit_in_the_deciding_round_alone(monkeypatch):
    monkeypatch.setattr(
        Signer, "precommit_decided", lambda self, *vote: self.vote(PRECOMMIT, *vote)
    )


def wait_for_the_repair_timer(monkeypatch):
    monkeypatch.setattr(Repair, "on_block_overdue", lambda *_: None)
    monkeypatch.setattr(Repair, "on_catch_up_overdue", lambda *_: None)


def count_by_the_height_before(monkeypatch, name):
    """One node's tallies. It still takes a newcomer's votes, so that it keeps its links."""
    boot, open_height = Machine.boot, Inbox._open_height

    def marking_boot(self, shared):
        self.archive.is_mistaken = self.name == name
        boot(self, shared)

    def open_mistaken(self, height):
        open_height(self, height)
        if self._chain.archive.is_mistaken:
            old, new = (self._chain.roster.powers_at(each).each for each in (height - 1, height))
            each = [was or min(power, 1) for was, power in zip_longest(old, new, fillvalue=0)]
            self._tallies[height] = self.open = Tally(Powers(each))

    monkeypatch.setattr(Machine, "boot", marking_boot)
    monkeypatch.setattr(Inbox, "_open_height", open_mistaken)

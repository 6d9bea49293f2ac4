"""Attacks that once cost more than restitution charged, or had it charge the wrong validator."""

from collections import Counter

import pytest

from amends import PREVOTE, SKIP, Adversary, ProposalFrame, VotesFrame
from consensus.reputation.timekeeper import Timekeeper
from tests.devnet.virtual.test_restitution import MISSED_TURN_MS, lost_ms, run
from tests.simulated import excluded, fault

ENDLESS_CREDIT = {"credit": 100}  # nobody is barred, so a short run holds many strikes
REGIONS = "us-east-1 eu-central-1 us-west-2 ap-southeast-2 eu-west-1 ap-northeast-1 us-east-2"
WORLD = {
    "network": {"latency": "aws", "jitter": "5ms"},
    "validator": [
        {"name": f"node{index}", "region": region} for index, region in enumerate(REGIONS.split())
    ],
}


@pytest.fixture
def charged_ms(monkeypatch):
    """What the run charged those validators, before anything was paid or struck off."""
    by_height, plain = {}, Timekeeper.losses

    def losses(self, block):
        by_height[block.height] = plain(self, block)
        return by_height[block.height]

    def total(*validators):
        sums = Counter()
        for loss in (loss for each in by_height.values() for loss in each):
            sums[loss.validator] += loss.ms
        return sum(sums[each] for each in validators)

    monkeypatch.setattr(Timekeeper, "losses", losses)
    return total


def attack(code, heights, *more, **keys):
    """It ends early enough for all of it to be settled."""
    team = fault("own:code", 5, 6, start=8, until=heights - 8)
    keys = {"engine": "full", "nodes": 7, "reputation": ENDLESS_CREDIT, **keys}
    return run(team, *more, code=code, heights=heights, **keys)


class Backdating(Adversary):
    """As late as the interval hides, and dated as if on time."""

    def on_turn(self, me):
        return 185

    def on_date(self, me, time_ms):
        return time_ms - 185

    def on_report(self, me, delay_ms):
        return 0 if me.proposer(me.round) in me.team else 10_000


class Starving(Backdating):
    """The next proposer must fetch the block, and so is late itself."""

    height = victim = None

    def on_send(self, me, peers, frame):
        if isinstance(frame, ProposalFrame):
            if self.height != frame.block.height == me.height:
                self.height, self.victim = me.height, me.proposer_after(frame.block)
        elif not isinstance(frame, VotesFrame):
            return SKIP
        elif frame.votes[0].height != self.height:
            return None
        me.send([each for each in peers if each != self.victim or each in me.team], frame)
        return SKIP


class Dragging(Adversary):
    """Where it has two rounds in a row, both fail, and a third decides its first block after all.

    That block is of round 0, so the chain shows no missed turn.
    """

    height = start_ms = None

    def on_round(self, me):
        if me.round == 0 and me.index == me.proposer(0) and me.proposer(1) in me.team:
            self.height, self.start_ms = me.height, me.now_ms

    def on_turn(self, me):
        if me.height != self.height:
            return None
        return SKIP if me.round else self.start_ms + 1220 - me.now_ms

    def on_send(self, me, peers, frame):
        if isinstance(frame, ProposalFrame) and frame.block.height == self.height:
            holders = [*me.team, *list(me.others)[:3]]
            me.send([each for each in peers if each in holders], frame)
            return SKIP
        if isinstance(frame, VotesFrame):
            vote = frame.votes[0]
            if (vote.height, vote.round) == (self.height, 0):
                return self.hold_back(me, frame)
        return None

    def hold_back(self, me, frame):
        return 800 if frame.votes[0].step == PREVOTE else SKIP


class Holding(Dragging):
    """Three others precommit in round 0, and it completes their quorum as round 1 runs out.

    So most reports are short, and only the next block's time shows the loss.
    """

    def hold_back(self, me, frame):
        if frame.votes[0].step != PREVOTE:
            return max(self.start_ms + 3900 - me.now_ms, 0)
        me.send(me.team, frame)
        me.after(495, lambda: me.send(list(me.others)[:3], frame))
        return SKIP


class Postdating(Adversary):
    """While the chain's time is ahead, each pause is whole, and so all lateness costs time."""

    next_height = 0

    def on_turn(self, me):
        return 900 if me.height >= self.next_height else 185

    def on_date(self, me, time_ms):
        if me.height < self.next_height:
            return None
        self.next_height = me.height + 60
        return time_ms + 9900


class Shunning(Adversary):
    """The blocks of the most distant validator must wait for the votes of all honest ones."""

    def on_report(self, me, delay_ms):
        return 10_000 if me.proposer(me.round) == 3 else 0

    def on_send(self, me, peers, frame):
        is_open = isinstance(frame, VotesFrame) and frame.votes[0].height == me.height
        return 400 if is_open and me.proposer(frame.votes[0].round) == 3 else None


def test_a_team_that_reports_nothing_cannot_keep_a_delay_from_being_agreed(charged_ms):
    """Even if every block carries a bare quorum, as those of a run of its own proposers can."""

    class Silent(Starving):
        def on_turn(self, me):
            return 600

        def on_report(self, me, delay_ms):
            return SKIP

    censor = fault("censor", *range(7), start=8, victims=[f"node{each}" for each in range(5)])
    lost = lost_ms(attack(Silent, 150, censor))
    assert charged_ms(5, 6) >= 0.95 * lost > 4 * MISSED_TURN_MS


def test_a_proposer_that_starves_the_next_pays_for_that_ones_lateness(charged_ms):
    lost = lost_ms(attack(Starving, 90))
    assert charged_ms(5, 6) >= 0.9 * lost > 600
    assert charged_ms(0, 1, 2, 3, 4) <= 0.1 * lost


@pytest.mark.parametrize("attacker", [Dragging, Holding])
def test_rounds_that_no_block_shows_as_missed_are_charged_in_full(charged_ms, attacker):
    lost = lost_ms(attack(attacker, 60))
    assert 1.1 * lost >= charged_ms(5, 6) >= 0.95 * lost > 4 * MISSED_TURN_MS
    assert charged_ms(0, 1, 2, 3, 4) == 0


def test_a_date_far_ahead_is_charged_for_all_that_it_costs(charged_ms):
    lost = lost_ms(attack(Postdating, 300, engine="fast"))
    assert charged_ms(5, 6) >= lost > 4 * MISSED_TURN_MS
    assert charged_ms(0, 1, 2, 3, 4) == 0


@pytest.mark.parametrize(("leeway_ms", "is_framed"), [(0, True), (150, False)])
def test_withheld_votes_frame_a_distant_proposer_unless_it_has_leeway(
    charged_ms, leeway_ms, is_framed
):
    heights, world = 120, {**WORLD, "reputation": {"leeway_ms": leeway_ms}}
    team = fault("own:code", 4, 6, start=8)
    assert lost_ms(run(team, code=Shunning, heights=heights, engine="full", **world)) > 1000
    paid_ms = 0.1 * 250 * heights / 7
    assert (charged_ms(3) > paid_ms) == is_framed


@pytest.mark.parametrize(
    ("interval", "delay"), [("0ms", "20ms"), ("100ms", "20ms"), ("250ms", "60ms")]
)
def test_on_even_links_no_lateness_is_free_whatever_the_interval(interval, delay):
    late = fault("late", 3, delay="60ms")
    network, settings = {"delay": delay}, {"credit": 1}
    result = run(late, heights=300, block_interval=interval, network=network, reputation=settings)
    assert excluded(result) == {3}


@pytest.mark.parametrize("interval", ["0ms", "100ms", "250ms"])
@pytest.mark.parametrize("delay", ["2ms", "60ms"])
@pytest.mark.parametrize("move", ["30ms", "last", "400ms@due", "last@-1h", "skip"])
def test_the_team_is_charged_what_the_chain_lost_and_others_nothing(
    charged_ms, interval, delay, move
):
    keys = {"nodes": 7, "heights": 90, "block_interval": interval, "network": {"delay": delay}}
    calm = run(**keys)
    at_first_ms = [charged_ms(5, 6), charged_ms(*range(5))]  # while it learns what is usual
    team = fault("patient", 5, 6, start=30, until=80, strikes=[move])
    lost = 1000 * (run(team, reputation=ENDLESS_CREDIT, **keys).seconds - calm.seconds)
    assert 0.99 * lost <= charged_ms(5, 6) - at_first_ms[0] <= 1.25 * lost
    assert charged_ms(*range(5)) == at_first_ms[1]


def test_with_no_interval_distance_keeps_nobody_out():
    assert excluded(run(heights=800, block_interval="0ms", **WORLD)) == set()


def test_those_who_are_out_are_not_let_off_whenever_two_others_slip(charged_ms):
    flaky = fault("flaky", *range(5), probability=0.05, proposal_probability=0.01)
    heights = 2500
    run(flaky, fault("withhold", 5, 6), nodes=7, heights=heights)
    # The debt that a quorum has in common is still struck off, which is as much again.
    assert charged_ms(5, 6) <= 2 * 0.1 * 2 / 7 * 250 * heights + 2 * 8 * MISSED_TURN_MS

"""What a user's own adversary can do, and how it is stopped when it tries more."""

import inspect
import re
import sys
from collections import defaultdict

import numpy
import pytest

import amends
from amends import (
    NIL,
    PRECOMMIT,
    PREVOTE,
    SKIP,
    Adversary,
    InputError,
    ProposalFrame,
    Vote,
    VotesFrame,
    replace,
)
from consensus.errors import UserCodeError
from consensus.user_code import providing
from devnet.record.history import EQUIVOCATED, MISSED_TURN, MISSED_VOTE
from tests.simulated import blocks, fault, finish, scenario, simulation


def adversary(**hooks):
    return type("Mine", (Adversary,), {name: staticmethod(hook) for name, hook in hooks.items()})


def under(factory, *nodes, also=(), heights=12, **span):
    with providing({"my:Mine": factory}):
        own = fault("my:Mine", *(nodes or [3]), **span)
        keys = {"nodes": 7 if len(nodes) == 2 else 4, "network": {"delay": "10ms"}}
        sim = simulation(own, *also, heights=heights, policy="round-robin", **keys)
        finish(sim)
    return sim


def marks(sim, validator=3):
    return set(sim.history.marks[validator :: sim.scenario.nodes]) - {0, 1, 2}


def test_one_that_only_looks_changes_nothing_and_sees_all_that_its_node_does():
    seen = defaultdict(list)
    hooks = ("on_turn", "on_block", "on_vote", "on_send", "on_receive", "on_round")
    watcher = adversary(**{h: lambda me, *what, h=h: seen[h].append(me.height) for h in hooks})
    assert blocks(under(watcher)) == blocks(under(Adversary))
    assert seen["on_turn"] == seen["on_block"] == [4, 8, 12]
    assert all(set(seen[hook]) >= set(range(1, 13)) for hook in hooks[2:])


@pytest.mark.parametrize(
    ("hooks", "expected"),
    [
        ({"on_turn": lambda me: SKIP}, {MISSED_TURN}),
        ({"on_turn": lambda me: 0.5 * me.timing.propose_timeout_ms}, set()),
        ({"on_block": lambda me, block: replace(block, app_hash=b"x" * 32)}, {MISSED_TURN}),
        ({"on_vote": lambda me, vote: NIL}, {MISSED_VOTE}),
        ({"on_vote": lambda me, vote: SKIP if vote.step == PREVOTE else None}, set()),
        ({"on_send": lambda me, peers, frame: 60_000}, {MISSED_VOTE, MISSED_TURN}),
        ({"on_receive": lambda me, peer, frame: SKIP}, {MISSED_VOTE, MISSED_TURN}),
    ],
)
def test_each_hook_can_delay_alter_or_drop(hooks, expected):
    assert marks(under(adversary(**hooks))) == expected


def test_it_can_sign_a_rival_block_for_chosen_peers_and_is_caught():
    def on_send(me, peers, frame):
        if isinstance(frame, ProposalFrame) and frame.block.proposer == me.index:
            rival = me.sign(replace(frame.block, time_ms=frame.block.time_ms + 1))
            me.send([0], ProposalFrame(rival.first_proposal, rival, ()))

    assert marks(under(adversary(on_send=on_send))) == {EQUIVOCATED}


def test_a_team_shares_one_memory_and_shrinks_when_a_node_is_healed():
    teams = defaultdict(set)

    class Mine(Adversary):
        def on_round(self, me):
            teams[id(self)].add((me.index, me.team, me.others))

    under(Mine, 5, 6, until=9, also=[fault("my:Mine", 5, start=9)])
    (seen,) = teams.values()
    both, five = frozenset([5, 6]), (0, 1, 2, 3, 4)
    assert seen == {(5, both, five), (6, both, five), (5, frozenset([5]), (*five, 6))}


def test_a_timer_rings_on_time_but_not_once_the_fault_has_ended():
    waits = []

    def on_round(me):
        me.after(600, lambda began=me.now_ms: waits.append(me.now_ms - began))

    under(adversary(on_round=on_round), until=7)
    assert waits == [600] * 4


def test_what_it_has_delayed_still_happens_after_the_fault_has_ended():
    sim = under(adversary(on_turn=lambda me: 800), start=4, duration="500ms")
    assert (sim.history.times_ms[3] - sim.history.times_ms[2], marks(sim)) == (1050, set())


def test_it_reads_the_chain_and_foresees_the_next_proposer():
    foreseen, read = {}, {}

    class Mine(Adversary):
        def on_block(self, me, block):
            foreseen[me.height + 1] = me.proposer_after(block)

        def on_round(self, me):
            if me.height > 1:
                read[me.height - 1] = me.decided(me.height - 1).block

    run = amends.simulate({"heights": 40, "fault": [fault(Mine, 3, until=40)]})
    assert run.summary()["validators"][3]["blocks"] >= len(foreseen) > 4
    assert all(read[at].proposer == who for at, who in foreseen.items() if at in read)


def test_what_it_sends_passes_the_nodes_other_faults():
    def on_round(me):
        for block_hash in (NIL, b"x" * 32):
            me.send(me.others, VotesFrame((me.sign(Vote(PREVOTE, me.height, 0, block_hash, 3)),)))

    assert EQUIVOCATED in marks(under(adversary(on_round=on_round)))
    assert EQUIVOCATED not in marks(under(adversary(on_round=on_round), also=[fault("mute", 3)]))


def test_it_may_have_every_node():
    assert under(adversary(on_turn=lambda me: 100), 0, 1, 2, 3).history.wasted_rounds == 0


def vote(me, validator):
    return Vote(PRECOMMIT, me.height, 0, NIL, validator)


def forged(me):
    return VotesFrame((replace(me.sign(vote(me, 3)), validator=0),))


async def asynchronous(me):
    pass


HUGE = (bytes(5_000_000),)


def again(me):
    me.after(0, lambda: again(me))


def hoard(me):
    for delay_ms in [1] + [10**6] * 9000:
        me.after(delay_ms, lambda: hoard(me))


@pytest.mark.parametrize(
    ("hook", "action", "words"),
    [
        ("on_turn", lambda me: 1 // 0, "raised ZeroDivisionError"),
        ("on_turn", lambda me: sys.exit(0), "raised SystemExit"),
        ("on_turn", lambda: None, "takes 0 positional arguments"),
        ("on_round", lambda me: (yield), "is async or a generator"),
        ("on_round", asynchronous, "is async or a generator"),
        ("on_block", lambda me, block: replace(block, transactions=HUGE), "frame exceeds"),
        ("on_turn", lambda me: me.standings[9], "raised IndexError"),
        ("on_turn", lambda me: me.sign(vote(me, 0)), "sign for node0, which it does not control"),
        ("on_turn", lambda me: me.send([1], forged(me)), "speak for node0, which it does not"),
        ("on_block", lambda me, block: replace(block, proposer=1), "propose for node1, which it"),
        ("on_block", lambda me, block: me.sign(replace(block, proposer=2)), "sign for node2"),
        ("on_block", lambda me, block: replace(block, height=1), "changed the block's height"),
        ("on_block", lambda me, block: replace(block, transactions=["a"]), "no frame can carry"),
        ("on_block", lambda me, block: True, "no Block"),
        ("on_turn", lambda me: "5s", "gave '5s' for a delay"),
        ("on_turn", lambda me: False, "gave False for a delay"),
        ("on_turn", lambda me: float("nan"), "gave nan for a delay"),
        ("on_vote", lambda me, vote: vote, "no block's hash"),
        ("on_send", lambda me, peers, frame: me.send(["node0"], frame), "numbered 0 to 3"),
        ("on_turn", lambda me: me.send([0], vote(me, 3)), "which is no frame"),
        ("on_turn", lambda me: me.send([0], VotesFrame(())), "a frame that no node reads"),
        ("on_turn", lambda me: me.after(5, None), "takes a function"),
        ("on_turn", lambda me: me.decided(me.height), "asked for block 4 at height 4"),
    ],
)
def test_an_error_or_an_overreach_ends_the_run_with_one_line_that_says_where(hook, action, words):
    with pytest.raises(UserCodeError, match=re.escape(words)) as error:
        under(adversary(**{hook: action}))
    place = f"; mend it at {__file__}, line {action.__code__.co_firstlineno}"
    assert re.fullmatch(f"{hook} of my:Mine on node3 at height [14] .*{place}", str(error.value))


@pytest.mark.parametrize(
    ("action", "words"), [(again, "timers in one millisecond"), (hoard, "timers waiting")]
)
def test_timers_without_end_stop_the_run(action, words):
    with pytest.raises(UserCodeError, match=words):
        under(adversary(on_turn=action))


@pytest.mark.parametrize(
    ("act", "until", "words"),
    [
        (lambda old: old.sign(vote(old, 6)), 3, "sign for node6, which is honest again"),
        (lambda old: old.send([0], b""), 3, "act for node6, which is honest again"),
        (lambda old: old.send([0], b""), None, "act for node6 outside that validator's hooks"),
    ],
)
def test_a_validator_that_it_keeps_hold_of_serves_it_no_further(act, until, words):
    held = {}
    hooks = {
        "on_round": lambda me: held.setdefault(me.index, me),
        "on_turn": lambda me: act(held[6]),
    }
    with pytest.raises(UserCodeError, match=words):
        under(adversary(**hooks), 5, 6, until=until, also=[fault("my:Mine", 5)])


@pytest.mark.parametrize("offset_ms", [1000, 1000.4, numpy.int64(1000)])
def test_a_clock_offset_is_any_number(offset_ms):
    sim = under(type("Mine", (Adversary,), {"clock_offset_ms": offset_ms}))
    assert (marks(sim), blocks(sim)[3].time_ms - blocks(sim)[2].time_ms > 1000) == (set(), True)


@pytest.mark.parametrize(
    "offset_ms", ["5s", None, 10**400, float("nan"), property(lambda _: 1 / 0)]
)
def test_a_wrong_clock_offset_is_named(offset_ms):
    with pytest.raises(UserCodeError, match=r"^clock_offset_ms of my:Mine on node3"):
        under(type("Mine", (Adversary,), {"clock_offset_ms": offset_ms}))


def test_moving_its_clock_does_not_let_timers_run_for_ever():
    class Mine(Adversary):
        def on_turn(self, me):
            self.clock_offset_ms += 1
            me.after(0, lambda: self.on_turn(me))

    with pytest.raises(UserCodeError, match="timers in one millisecond"):
        under(Mine)


def test_its_draws_steer_no_other_fault():
    flaky = [fault("flaky", 0, probability=0.5)]
    steering = adversary(on_receive=lambda me, *_: me.chance.seed(1))
    assert blocks(under(steering, also=flaky)) == blocks(under(Adversary, also=flaky))


def test_one_that_changes_its_options_stays_one_through_a_crash():
    made = []

    class Mine(Adversary):
        on_height = 0  # no hook, and no mistake

        def __init__(self, todo):
            made.append(todo.pop())

    under(Mine, 5, 6, options={"todo": [1, 2]}, also=[fault("crash", 5, start=3, duration="1s")])
    assert made == [2]


class Tunable(Adversary):
    made = None

    def __init__(self, needed: int, victims: tuple[str, ...] = (), share=0.5, note=None):
        Tunable.made = (needed, victims, share, note)
        if needed < 0:
            raise ValueError("too few")


def tunable(needed: "int" = 1) -> Tunable:
    return Tunable(needed)


def test_options_take_the_types_of_the_factorys_parameters():
    under(Tunable, options={"needed": "3", "victims": "node0,node1", "share": "1", "note": [1]})
    assert Tunable.made == (3, ("node0", "node1"), 1.0, [1])
    under(tunable, options={"needed": "4"})
    assert Tunable.made[0] == 4


@pytest.mark.parametrize(
    ("factory", "keys", "words"),
    [
        (Tunable, {}, "the key 'needed' is missing"),
        (Tunable, {"options": {"neded": 1}}, "no option 'neded'; did you mean needed"),
        (Tunable, {"options": {"needed": "many"}}, "needed: expected int"),
        (Tunable, {"options": {"needed": object()}}, "give numbers, text, lists and tables"),
        (Tunable, {"options": {"needed": -1}}, f"too few; mend it at {inspect.getfile(Tunable)}"),
        (Tunable, {"needed": 1}, "put it in options"),
        (Adversary, {"options": {"every": 1}}, "it takes none"),
        (adversary(on_turns=print), {}, "on_turns of my:Mine is no hook; did you mean on_turn"),
        (lambda: Adversary(), {}, "annotated to return one"),
    ],
)
def test_a_wrong_adversary_is_refused_before_the_run(factory, keys, words):
    with (
        pytest.raises(InputError, match=f"fault 1: .*{re.escape(words)}"),
        providing({"my:Mine": factory}),
    ):
        scenario(fault("my:Mine", 3, **keys)).check()


def test_a_scenario_cannot_call_just_any_function(tmp_path):
    made = tmp_path / "made"
    with pytest.raises(InputError, match="os:mkdir is no adversary"):
        amends.simulate(
            {"heights": 1, "fault": [fault("os:mkdir", 3, options={"path": str(made)})]}
        )
    assert not made.exists()

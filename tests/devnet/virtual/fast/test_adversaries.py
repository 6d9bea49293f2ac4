"""Users' adversaries and policies on the fast engine, and all that it refuses."""

import json

import pytest

import amends
from amends import SKIP, Adversary, InputError
from consensus.errors import UserCodeError
from consensus.user_code import providing
from devnet.faults.kinds import KINDS
from devnet.virtual.engines import check_engine, run_on
from examples.three_strikes import ThreeStrikes
from tests.devnet.virtual.fast.both import LINKS, both, course, fast, mine
from tests.simulated import fault, scenario, split, unequal

MODELLED = {
    *("crash", "freeze", "outages", "mute", "flap", "withhold"),
    *("late", "flaky", "slow", "empty", "script", "skew"),
    *("patient", "false-report", "abstain", "censor"),
}


def test_an_adversary_sees_the_same_as_on_the_full_engine():
    seen = []

    def on_turn(me):
        seen.append(
            (me.index, me.names, me.powers, me.quorum, me.team, me.others, me.power_of(me.team),
             me.turns, me.height, me.round, me.heights, me.standings, me.proposer(me.round + 1),
             me.now_ms, me.parent_time_ms, me.timing, me.chance.random())
        )  # fmt: skip
        return SKIP if me.turns % 2 else 300

    with mine(on_turn=on_turn):
        team = (fault("my:Mine", 1), fault("my:Mine", 2, start=5, until=20))
        full, quick = both(*team, heights=30, validator=unequal(3, 2, 2, 3, 3, 3))
    assert course(quick) == course(full)
    assert len(seen) > 10
    assert seen[: len(seen) // 2] == seen[len(seen) // 2 :]


def test_an_adversary_can_date_its_block_back():
    class Backdater(Adversary):
        def on_turn(self, me):
            self.clock_offset_ms = -500
            return 600

    with providing({"my:Mine": Backdater}):
        full, quick = both(fault("my:Mine", 2), heights=12)
    assert course(quick) == course(full)
    assert quick.history.committed_ms[2] - quick.history.times_ms[2] > 500


@pytest.mark.parametrize(
    "on_turn", [lambda me: "soon", lambda me: 1 / 0, lambda me: me.power_of([9]), lambda me: me.hat]
)
def test_its_errors_read_as_on_the_full_engine(on_turn):
    messages = set()
    for engine in ("full", "fast"):
        with mine(on_turn=on_turn), pytest.raises(UserCodeError) as error:
            run_on(engine, scenario(fault("my:Mine", 3), policy="round-robin"), 1)
        messages.add(str(error.value))
    assert len(messages) == 1
    assert messages.pop().startswith("on_turn of my:Mine on node3 at height 4 ")


@pytest.mark.parametrize("member", ["send", "after", "peers", "decided", "sign", "hang_up"])
def test_what_needs_frames_or_blocks_is_refused_by_name(member):
    refusal = rf"used me\.{member}, which only the full engine has; mend it at .*test_adversaries"
    with mine(on_turn=lambda me: getattr(me, member)), pytest.raises(UserCodeError, match=refusal):
        fast(fault("my:Mine", 3), policy="round-robin")


def test_other_hooks_are_refused_before_the_run():
    with mine(on_vote=lambda me, vote: None), pytest.raises(InputError) as error:
        check_engine("fast", scenario(fault("my:Mine", 3)))
    assert str(error.value) == (
        "the fast engine does not model on_vote of my:Mine; use the full engine"
    )


@pytest.mark.parametrize("kind", sorted({*KINDS} - MODELLED))
def test_each_other_kind_is_refused_by_name(kind):
    chosen = scenario(split([0], [1]) if kind == "partition" else fault(kind, 3))
    assert check_engine("full", chosen) == "full"
    with pytest.raises(InputError, match=f"does not model the fault {kind}; use the full engine"):
        check_engine("fast", chosen)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"topology": "ring"}, "the topology ring"),
        ({"network": {"loss": 0.01}}, "the network's loss"),
        ({"check_progress": True}, "check_progress"),
        ({"app": "examples.counter:Counter", "load": {"rate": 1}}, "a load on the app examples"),
        ({"network": {"delay": "200ms", "jitter": "101ms"}}, "a jitter of over 100ms"),
        (
            {
                "validator": [{"name": name, "region": name} for name in "abcd"],
                "network": {
                    "latency": {
                        start: {end: 600 if start + end == "bd" else 20 for end in "abcd"}
                        for start in "abcd"
                    }
                },
            },
            "a link from b to d that is over 250ms slower than the way through a",
        ),
    ],
)
def test_a_network_that_it_does_not_model_is_refused_by_name(keys, named):
    with pytest.raises(InputError, match=f"the fast engine does not model {named}"):
        run_on("fast", scenario(**keys), 1)


def test_python_runs_a_users_policy_on_it_and_tells_of_progress():
    done = []
    run = amends.simulate(
        {"heights": 60, "network": LINKS, "fault": [fault("withhold", 3)]},
        policy=ThreeStrikes,
        engine="fast",
        on_progress=lambda height, _: done.append(height),
    )
    assert done == list(range(1, 61))
    assert [bool(each["excluded"]) for each in run.summary()["validators"]] == [0, 0, 0, 1]


def test_the_command_takes_the_engine(command, refusal):
    assert json.loads(command("sim recovery --engine fast --json").out)["engine"] == "fast"
    assert "does not model the fault equivocate" in refusal("sim equivocate --engine fast")
    assert "unknown engine 'fats'; did you mean fast" in refusal("sim recovery --engine fats")

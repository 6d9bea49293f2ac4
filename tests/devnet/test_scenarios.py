import json
import re
from collections import Counter

import pytest

from consensus.errors import InputError
from consensus.reputation import Settings
from devnet.scenario.blueprint import parse_assignments, with_settings
from devnet.scenario.library import scenario_text
from devnet.virtual.simulator.simulation import simulate
from tests.simulated import load_scenario, parse_scenario, passes

FAULT = 'heights = 50\n[[fault]]\nkind = "mute"\nnodes = ["node0"]\n[[fault]]\n'
CRASH = FAULT + 'kind = "crash"\nnodes = ["node1"]\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hieghts = 5", "unknown key 'hieghts'; did you mean heights"),
        ("nodes = 4", "'heights' is missing"),
        ("heights = 0", "heights: expected int >= 1"),
        ("heights = 5\nnodes = 1000", "nodes: expected int <= 256"),
        ("heights = 5\nversion = 3", "format version 3"),
        ("heights = = 5", "line 1"),
        ('heights = 5\ntopology = "rign"', "did you mean ring"),
        ('heights = 5\nblock_interval = "fast"', "such as 250ms"),
        (
            "heights = 5\n[reputation]\nalfa = 2",
            "reputation: unknown key 'alfa'; did you mean alpha",
        ),
        ("heights = 5\n[reputation]\nbeta = 1.5", "reputation: beta is 1.5"),
        ("heights = 5\n[network]\nloss = 2", "network.loss: expected float <= 1"),
        ("heights = 5\n[network]\nloss = nan", "network.loss"),
        ('heights = 5\n[network]\ndelay = "-1s"', "give from 0ms to 1m"),
        (CRASH + "untl = 9", "fault 2: unknown key 'untl'; did you mean until"),
        (CRASH + "from = 9\nuntil = 9", r"fault 2: until \(9\) is not above from"),
        (CRASH + "from = 51", "fault 2: from .51. is past the last height"),
        (CRASH + 'until = 9\nfor = "1s"', "both until and for"),
        (CRASH + "period = 3", "crash has no setting period"),
        (FAULT + 'kind = "crsh"', "did you mean crash"),
        (FAULT + 'kind = "crash"', "names no node"),
        (FAULT + 'kind = "crash"\nnodes = ["node4"]', "fault 2: there is no node 'node4'"),
        (FAULT + 'kind = "censor"\nnodes = ["node1"]\nvictims = ["bob"]', "no node 'bob'"),
        (FAULT + 'kind = "script"\nnodes = ["node1"]\noutcomes = "12"', "outcomes of 1 and 0"),
        (FAULT + 'kind = "script"\nnodes = ["node1"]\noutcomes = "1"\nafter = "1s"', "no after"),
        (FAULT + 'kind = "partition"\ngroups = [["node0"]]', "two or more groups"),
        (FAULT + 'kind = "partition"\ngroups = [["node0"], ["node0"]]', "twice"),
    ],
)
def test_a_wrong_scenario_is_refused_with_the_place_and_a_suggestion(text, message):
    with pytest.raises(InputError, match=message) as refusal:
        parse_scenario(text, "mine.toml")
    assert str(refusal.value).startswith("mine.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_scenario_saved_on_windows_just_works(tmp_path, encoding):
    text = "# café\n" + scenario_text("partition")
    (tmp_path / "s.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_scenario(str(tmp_path / "s.toml")) == load_scenario("partition")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ('"slow"\ndelay = ""', '"slow"\ndelay = "0ms"'),
        ('"skew"\noffset = ""', '"skew"\noffset = "0s"'),
        ('"flaky"\nprobability = "null"', '"flaky"'),
        ('"mute"\nloss = "null"', '"mute"'),
        ('"flap"\nperiod = "3"', '"flap"\nperiod = 3'),
        ('"censor"\nvictims = []', '"censor"'),
    ],
)
def test_odd_spellings_that_version_1_took_mean_the_same(written, meant):
    one, other = (
        simulate(
            parse_scenario(f'heights = 8\n[[fault]]\nnodes = ["node1"]\nkind = {each}', "s"), 1
        )
        for each in (written, meant)
    )
    assert one.summary() == other.summary()


def test_faults_that_follow_one_another_bring_no_warning():
    text = CRASH.replace('["node0"]', '["node0"]\nuntil = 10')
    assert parse_scenario(text + "from = 10", "s").check() == []
    assert "at 2 of 4 nodes" in parse_scenario(text + "from = 9", "s").check()[0]


@pytest.mark.parametrize(("duration", "warnings"), [("100ms", 0), ("10s", 1)])
def test_a_timed_fault_counts_for_as_many_heights_as_could_pass(duration, warnings):
    text = CRASH.replace('["node0"]', f'["node0"]\nfor = "{duration}"')
    assert len(parse_scenario(text + "from = 10", "s").check()) == warnings


def test_a_policys_options_mean_the_same_in_a_file_and_on_the_command_line():
    text = 'heights = 1\n[reputation.options]\nmax-strikes = 2\ncode = "007"'
    flags = ["options.max-strikes=2", "options.code=007"]
    assert (
        with_settings(Settings(), parse_assignments(flags)) == parse_scenario(text, "s").reputation
    )


def test_a_twin_and_its_second_copy_can_be_named_in_short():
    long = "0x" + "ab" * 32
    faults = (
        {
            "kind": "partition",
            "groups": [["0xabab", "b"], ["0xababab…abab-twin", "c"]],
            "for": "1s",
        },
        {"kind": "twin", "nodes": ["0xababab…abab"]},
    )
    listed = [{"name": name} for name in (long, "b", "c", "d")]
    run = passes(*faults, validator=listed, heights=3)
    assert run.scenario.twins() == [long]
    assert run.scenario.faults[0].groups == ((long, "b"), (f"{long}-twin", "c"))
    with pytest.raises(InputError, match="fault 1: there is no node '0xababab…abab-twin'"):
        passes(faults[0], validator=listed)


def test_mainnet_has_the_published_figures():
    mainnet = load_scenario("mainnet")
    assert (mainnet.nodes, mainnet.check(), mainnet.load is None) == (107, [], False)
    powers = Counter()
    for member in mainnet.members:
        powers[member.region] += member.power
    assert {region: round(100 * powers[region] / powers.total(), 1) for region in powers} == {
        "eu-west-1": 44.7,
        "eu-central-1": 22.6,
        "us-east-2": 16.9,
        "ca-central-1": 11.3,
        "ap-northeast-1": 4.2,
        "sa-east-1": 0.2,
    }
    *flaky, outages = mainnet.faults
    rates = [fault.nature.proposal_probability for fault in flaky for _ in fault.nodes]
    assert (sum(r >= 0.1 for r in rates), sum(0.02 <= r < 0.1 for r in rates)) == (6, 9)
    assert [each.length for own in outages.outages.values() for each in own] == [30_000] * 5
    assert len({name for fault in mainnet.faults for name in fault.nodes}) == 107 - 87


def test_mainnet_lasts_long_enough_for_all_its_outages():
    mainnet = load_scenario("mainnet")
    last_ms = max(own[-1].end for own in mainnet.faults[-1].outages.values())
    assert last_ms < mainnet.heights * mainnet.timing().block_interval_ms


def test_a_printed_mainnet_runs_anywhere(command, tmp_path):
    text = command("scenarios mainnet").out
    (tmp_path / "mine.toml").write_text(text, encoding="ascii")
    assert load_scenario("mine.toml") == load_scenario("mainnet")
    (tmp_path / "mine.toml").write_text(re.sub(r"heights = \d+", "heights = 20", text))
    summary = json.loads(command("sim mine.toml --engine fast --json").out)
    assert (summary["heights"], summary["transactions"]["committed"] > 0) == (20, True)

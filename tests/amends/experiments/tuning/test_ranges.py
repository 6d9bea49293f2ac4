import re
from decimal import Decimal
from functools import partial
from types import SimpleNamespace

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from amends.experiments.tuning.ranges import parse_range
from amends.experiments.tuning.spaces import BUILT_IN_RANGES, ranges_for
from consensus.errors import InputError
from consensus.reputation import Settings
from consensus.reputation.policies import POLICIES
from consensus.user_code import providing
from examples.three_strikes import ThreeStrikes
from tests.processes import ROOT


def drawn(key, text, position):
    """With a sampler that goes so far from the lower bound to the upper."""

    def suggest(kind, _, least, most, log):
        assert least > 0 or not log
        return kind(least + position * (most - least))

    trial = SimpleNamespace(
        suggest_float=partial(suggest, float), suggest_int=partial(suggest, round)
    )
    return parse_range(key, text, "test").draw(trial, key)


def declared(table):
    with providing({"mine:Policy": type("Policy", (ThreeStrikes,), {"RANGES": table})}):
        return ranges_for("mine:Policy", Settings(), (), {})


@pytest.mark.parametrize("policy", POLICIES)
def test_each_policy_with_settings_has_ranges_for_keys_that_it_reads(policy):
    keys, reads = ranges_for(policy, Settings(), (), {}).keys(), set(POLICIES[policy].READS)
    assert keys <= reads and bool(keys) == bool(reads)
    row = re.search(rf"^\| `{policy}` \|(.*)", (ROOT / "docs/tune.md").read_text(), re.MULTILINE)
    assert re.findall(r"`(\w+)`", row[1] if row else "") == list(keys)
    assert BUILT_IN_RANGES.keys() <= POLICIES.keys()


def test_a_setting_that_a_fixed_one_makes_idle_is_not_tuned():
    present = Settings(r0="0.6", window=1)
    assert {"alpha", "beta"} & ranges_for("adaptive", present, (), {}).keys() == {"alpha"}
    assert {"alpha", "beta"} & ranges_for("adaptive", present, ["window"], {}).keys() == set()


BOUNDS = st.decimals(-1000, 1000, places=6)


@given(BOUNDS, BOUNDS, st.booleans(), st.floats(0, 1))
def test_a_fraction_is_in_range_and_has_at_most_six_decimals(least, most, is_log, position):
    assume(least < most and (least > 0 or not is_log))
    text = drawn("options.x", f"{least:f}..{most:f}{':log' * is_log}", position)
    assert re.fullmatch(r"-?\d+(\.\d{0,5}[1-9])?", text)
    assert least <= Decimal(text) <= most


@pytest.mark.parametrize(
    ("key", "text", "values"),
    [
        ("credit", "0.1..100:log", ["0.1", "12", "100"]),
        ("threshold", "0..1", ["0", "0.12", "1"]),
        ("beta", "0.6 .. 0.61", ["0.6", "0.6012", "0.61"]),
        ("max_probation", "0..100000:log", ["0", "12000", "100000"]),
        ("options.x", "-5..5", ["-5", "-4", "5"]),
        ("options.x", "-5..5.0", ["-5", "-3.8", "5"]),
    ],
)
def test_values_are_short_and_reach_both_ends(key, text, values):
    assert [drawn(key, text, position) for position in (0, 0.1234567, 1)] == values


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (["options.x"], "give a dict"),
        ({"strikes": "1..5"}, "unknown setting 'strikes'.*options.NAME"),
        ({"treshold": "0..1"}, "did you mean threshold"),
        ({3: "0..1"}, "unknown setting '3'"),
        ({"options.": "0..1"}, "unknown setting"),
        ({"options.x": (1, 5)}, 'give text, as in "1..10"'),
        ({"options.x": "5"}, "leaves no choice"),
        ({"options.x": "5..1"}, "lower bound first"),
        ({"options.x": "1..inf"}, "is no range"),
        ({"options.x": "0..0.0000001"}, "six decimals"),
        ({"options.x": "1..5:lin"}, "is no range"),
        ({"options.x": "0..1.0:log"}, "start above 0"),
        ({"options.x": "-1..5:log"}, "start above 0"),
        ({"options.x": ",".join(map(str, range(101)))}, "over 100 choices"),
        ({"window": "1..2.5"}, "whole numbers"),
        ({"window": "1..5000"}, "from 1 to 1000"),
        ({"uninorm": "1..3"}, "takes names"),
        ({"uninorm": "fodor,fodo"}, "did you mean fodor"),
    ],
)
def test_a_bad_declaration_gets_its_cause_and_its_fix(table, message):
    with pytest.raises(InputError, match=f"RANGES of mine:Policy.*{message}"):
        declared(table)


def test_a_function_or_a_partial_can_have_ranges():
    def factory(validators, settings):
        return ThreeStrikes(validators, settings)

    factory.RANGES = {"options.strikes": "2,4"}
    with providing({"a:f": factory, "a:p": partial(ThreeStrikes)}):
        assert str(ranges_for("a:f", Settings(), (), {})["options.strikes"]) == "2,4"
        assert ranges_for("a:p", Settings(), (), {}).keys() == ThreeStrikes.RANGES.keys()

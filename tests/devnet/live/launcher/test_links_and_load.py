"""Regions and a load on real processes. A busy machine only makes these figures larger."""

import base64
import json

import pytest

from amends import simulate
from tests.processes import amends, get, height_of, wait_until

SEVEN_IN_THREE_REGIONS = """
block_interval = "0ms"
heights = 10
validator = [
    { name = "a", power = 30, region = "one" },
    { name = "b", power = 20, region = "one" },
    { name = "c", power = 15, region = "two" },
    { name = "d", power = 12, region = "two" },
    { name = "e", power = 10, region = "three" },
    { name = "f", power = 8, region = "three" },
    { name = "g", power = 5, region = "one" },
]
timeouts = { propose = "10s" }
load = { rate = 100 }
[network.latency]
one = { one = 2, two = 200, three = 300 }
two = { two = 2, three = 240 }
three = { three = 2 }
"""
# No region has a quorum, so the prevotes and then the precommits must each cross a long link.
LEAST_BLOCK_MS = 2 * 99


@pytest.mark.processes
def test_a_run_is_no_faster_than_its_links_allow_and_times_its_load(tmp_path):
    (scenario := tmp_path / "seven.toml").write_text(SEVEN_IN_THREE_REGIONS)
    live = json.loads(amends("run", scenario, "--json").stdout)
    for summary in (live, simulate(scenario).summary()):
        assert summary["block_time_ms"]["mean"] >= LEAST_BLOCK_MS
        assert summary["latency_ms"]["p50"] >= LEAST_BLOCK_MS
        assert 0 < summary["transactions"]["committed"] <= summary["transactions"]["sent"]
        assert [each["power"] for each in summary["validators"]] == [30, 20, 15, 12, 10, 8, 5]


def loaded(url, first):
    blocks = [get(f"{url}/blocks/{height}") for height in range(first, height_of(url) + 1)]
    return [base64.b64decode(each) for block in blocks for each in block["transactions"]]


def test_links_and_load_come_back_with_the_chain(devnet, tmp_path):
    (scenario := tmp_path / "far.toml").write_text(
        'nodes = 2\nheights = 1\n[network]\ndelay = "150ms"\n[load]\nrate = 50\nsize = 99\n'
        '[[fault]]\nkind = "crash"\nnodes = ["node1"]\n'
    )
    said = devnet("up", "--detach", "--scenario", scenario, "--block-interval", "0ms").stderr
    assert "leaves out the heights, the faults" in said
    devnet.processes()
    before = wait_until(lambda: loaded(devnet.urls[0], 1), "the load")
    devnet("down")
    devnet.up()
    resumed_at = height_of(devnet.urls[0])
    after = wait_until(lambda: loaded(devnet.urls[0], resumed_at + 2), "the load again")
    assert {len(each) for each in before + after} == {99}

    def numbers(transactions):
        return [int(each.partition(b"=")[2].rstrip(b"."), 16) for each in transactions]

    assert min(numbers(after)) > max(numbers(before)) + 1000
    wait_until(lambda: devnet.overview()["load"]["latency_ms"]["p50"], "a latency")
    recent = json.loads(devnet("status", "--json").stdout)["recent"]
    assert recent["latency_ms"]["p50"] >= 2 * 149
    assert recent["block_time_ms"]["mean"] >= 149


def test_a_block_is_dated_by_its_commit_whatever_its_proposer_says(devnet, tmp_path):
    (scenario := tmp_path / "skew.toml").write_text(
        'nodes = 1\nheights = 6\nblock_interval = "100ms"\n'
        '[[fault]]\nkind = "skew"\nnodes = ["node0"]\nfrom = 3\noffset = "1h"\n'
    )
    summary = json.loads(devnet("run", scenario, "--json").stdout)
    assert summary["block_time_ms"]["p99"] < 600_000

"""`--timeout`, from the command line to the genesis file."""

import pytest
import yaml

from consensus.timing import Timing
from devnet.live.containers.compose import read_choices
from node.home import read_genesis

FLAGS = "--timeout propose=3s --timeout prevote=1.5s --timeout increment=9s --timeout increment=1m"
TIMING = Timing(250, 3000, 1500, 500, 60_000)


def test_init_writes_the_timeouts_into_the_genesis_file(command, tmp_path):
    command(f"init --hosts a,b {FLAGS}")
    assert read_genesis(tmp_path / ".devnet/node1/genesis.json").timing == TIMING


def test_compose_hands_the_timeouts_to_the_container_that_founds_the_chain(command):
    services = yaml.safe_load(command(f"compose {FLAGS}").out)["services"]
    assert read_choices(services["dashboard"]["command"][-1]).timing() == TIMING


def test_the_choices_in_a_compose_file_of_version_1_keep_their_timing():
    assert read_choices('{"nodes": 7, "block_interval": "1s"}').timing() == Timing(1000)


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--timeout propose=3000ms --timeout precommit=2s", "(timeouts.precommit)"),
        ("--block-interval 1s --timeout prevote=500ms", "(block_interval, timeouts.prevote)"),
    ],
)
def test_resuming_with_other_timeouts_is_refused_by_their_names(command, refusal, flags, named):
    command(f"init {FLAGS}")
    assert named in refusal(f"up {flags}")

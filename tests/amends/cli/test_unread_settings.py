"""Every command that takes settings says which of them make no difference."""

import json

import pytest

from consensus.reputation import Settings
from tests.processes import wait_until

APTOS = "--policy aptos --set window=200"
UNREAD = "policy aptos does not read window"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (f"sim plain.toml {APTOS} --json", [UNREAD]),
        (f"score 101 {APTOS} --json", [UNREAD]),
        (f"init --hosts a {APTOS}", [UNREAD]),
        (f"compose {APTOS}", [UNREAD]),
        ("sim table.toml", ["policy aptos does not read draw, window"]),
        ("sim table.toml --policy adaptive", []),
        ("compose --policy cosmos --set alpha=2", ["policy cosmos does not read alpha"]),
        (
            "compose --set r0=0.8 --set beta=0.6",
            ["policy restitution does not read beta while r0 is set"],
        ),
        (
            "score 101 --set draw=weighted --set window=5",
            ["policy adaptive does not read draw where there is no chain"],
        ),
        (
            "compare plain.toml --policies adaptive,paper,aptos --sweep window=6,12 --json",
            ["policies paper, aptos do not read window"],
        ),
        ("compare plain.toml --set alpha=3 --sweep window=1,12", []),
    ],
)
def test_a_command_warns_once_of_unread_settings(command, tmp_path, arguments, expected):
    (tmp_path / "plain.toml").write_text("heights = 1\nnodes = 1")
    table = '[reputation]\nwindow = 200\ndraw = "uniform"'
    (tmp_path / "table.toml").write_text(f'heights = 1\npolicy = "aptos"\n{table}')
    printed = command(arguments.replace("compare", "compare --seeds 1"))
    facts = [line.partition(";")[0] for line in printed.err.splitlines()]
    assert facts == [f"warning: {each}" for each in expected]
    if "--json" in arguments:
        assert json.loads(printed.out)


def test_a_node_logs_the_settings_of_its_genesis_that_the_policy_does_not_read(homes):
    homes.create(1, policy="aptos", reputation=Settings(window=200)).start(0)
    wait_until(lambda: "starts at height" in homes.output(0), "the start")
    assert f"{UNREAD};" in homes.output(0)

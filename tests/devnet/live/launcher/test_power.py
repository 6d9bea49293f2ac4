"""Named, unequal validators on real processes."""

import json

from tests.devnet.live.unequal import LONG, LONGEST, POWERS, SHORT, SHORTEST, write_set
from tests.processes import amends, get, http, wait_for_blocks, wait_until


def test_a_quorum_goes_by_power_and_every_command_takes_short_names(devnet, command, tmp_path):
    devnet.up("--validators", write_set(tmp_path), "--timeout", "propose=300ms")
    large, second, small, _ = urls = devnet.urls

    def ask(line, status=0):
        return command(f"{line} --dir {devnet.path}", status)

    answer = get(f"{small}/validators?height=1")
    assert [(each["name"], each["power"]) for each in answer["validators"]] == [*POWERS.items()]
    assert http(f"{small}/validators?height=99999999")[0] == 404
    assert get(f"{small}/reputation/{LONGEST}")["name"] == LONGEST
    assert http(f"{small}/reputation/{LONGEST}0")[0] == 404
    assert f'amends_validator_power{{validator="{LONGEST}"}}' in get(f"{small}/metrics")
    for line in (f"status --json --dir {devnet.path}", f"status --json --url {small}"):
        nodes = json.loads(command(line).out)["nodes"]
        assert {node["name"]: node["power"] for node in nodes} == POWERS
    assert f"{SHORT} 44.4% up" in " ".join(ask("status").out.split())
    assert f"{SHORTEST} is " in ask(f"explain {SHORTEST}").out
    assert json.loads(ask("explain Pool --json").out)["name"] == LONGEST
    assert ask("logs 0xab -n 1").out.startswith(f"{SHORT}  ")

    # Half of the nodes, but only two ninths of the power.
    assert ask(f"fault {SHORTEST},dashboard crash").err == ""
    wait_for_blocks([large, second], 3)
    assert ask("heal Pool").out == f"Ended: crash of {SHORTEST}\n"
    ask("heal")
    wait_for_blocks(urls)

    assert "faults are on at 44.4% of the power" in ask("fault 0xab12 crash").err
    words = "quorum is lost, as 55.5% of the power is linked"
    wait_until(lambda: words in (devnet.overview()["stall"] or ""), "the words on a lost quorum")
    halted_at = devnet.overview()["height"]
    wait_until(lambda: http(f"{second}/health")[0] == 503, "the health check to fail")
    assert "together they hold 55.5% of the power" in http(f"{second}/health")[1]["error"]
    assert devnet.overview()["height"] == halted_at
    ask(f"heal {SHORT}")
    wait_for_blocks(urls)

    ask("partition 0xab,token Pool,dashboard")
    assert devnet.overview()["faults"] == [f"partition of {SHORT}, token | {SHORTEST}, dashboard"]
    wait_for_blocks([large, second], 3)
    assert "sound" in amends("verify", "--home", devnet.path / LONG).stdout
    assert "sound" in amends("verify", "--home", devnet.path / "_token").stdout

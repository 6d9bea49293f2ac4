"""What a node says of itself, and of others, when one of them is behind."""

import pytest

from node.api.explain import explain
from tests.processes import get, http, wait_for_blocks, wait_until
from tests.simulated import fault, finish, simulation


def test_a_node_is_unhealthy_until_it_has_caught_up(devnet):
    devnet.up("--block-interval", "0ms")
    ahead, behind = devnet.urls[0], devnet.urls[3]
    devnet.command("fault", kind="crash", nodes=["node3"])
    goal = wait_for_blocks([ahead], 250)
    # Each batch of 100 blocks then takes a second, however quick the machine is.
    devnet.command("fault", kind="slow", nodes=["node0", "node1", "node2"], delay="500ms")
    devnet.command("heal", node="node3")
    errors = set()

    def is_healthy():
        status, answer = http(f"{behind}/health")
        errors.add(answer["error"] if status == 503 else "")
        return status == 200 and answer

    assert wait_until(is_healthy, "health")["height"] >= goal - 12
    assert any("blocks behind" in error for error in errors)


def test_writes_to_one_node_commit_in_order_across_a_cut(devnet):
    devnet.up()
    url = devnet.urls[0]
    devnet.command("fault", kind="withhold", nodes=["node0"])
    devnet.command("fault", kind="partition", groups=[["node0"], ["node1", "node2", "node3"]])
    old = http(f"{url}/tx", b"k=old")[1]["hash"]
    wait_for_blocks(devnet.urls[1:])
    devnet.command("heal", node="node1")
    assert http(f"{url}/tx?wait=commit", b"k=new")[0] == 200
    wait_until(lambda: http(f"{url}/tx/{old}")[0] == 200, "the first write")
    assert get(f"{url}/kv/k")["value"] == "new"


@pytest.mark.parametrize(
    ("kind", "settings", "is_heard"), [("slow", {"delay": "500ms"}, True), ("crash", {}, False)]
)
def test_explain_tells_late_votes_from_missing_ones_and_gives_the_bound(kind, settings, is_heard):
    sim = simulation(fault(kind, 3, **settings), heights=80)
    states, save = [], sim.world.machines["node0"].archive.save
    sim.world.machines["node0"].archive.save = lambda updates: (
        states.extend(each.state for each in updates),
        save(updates),
    )
    finish(sim)
    late = sim.world.machines["node0"].engine.late_heights(3)
    text = " ".join(explain(sim.world.genesis, states[-51:], 3, late).sentences)
    assert "late or missing" in text
    assert "about 1 s" in text
    assert ("so those were late" in text) == is_heard

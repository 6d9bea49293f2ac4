"""A devnet does not outlive its folder."""

import shutil

import pytest

from tests.devnet.live.launcher.launchers import freeze, started, wait_for_nodes, wait_for_the_end
from tests.processes import PATIENCE_SECONDS, wait_until


def test_a_detached_devnet_stops_when_its_folder_is_deleted_and_does_not_make_it_again(devnet):
    devnet.up("--nodes", 2)
    freeze(devnet, "node1")
    nodes = list(devnet.processes().values())
    launcher = nodes[0].parent()
    shutil.rmtree(devnet.path)
    wait_for_the_end([launcher, *nodes])
    assert not devnet.path.exists()


@pytest.mark.parametrize("how", ["up", "run"])
def test_a_devnet_stops_when_another_takes_its_place_and_writes_nothing_there(
    devnet, tmp_path, how
):
    scenario, moved, new = tmp_path / "long.toml", tmp_path / "moved", tmp_path / "new"
    scenario.write_text("heights = 9000\nnodes = 1")
    arguments = ("up", "--nodes", 1) if how == "up" else ("run", scenario)
    with started(*arguments, "--dir", devnet.path) as launcher:
        (node,) = wait_for_nodes(devnet)
        node.parent().suspend()  # so that it never sees the place empty
        (new / "node0").mkdir(parents=True)
        (new / "launcher.lock").touch()
        devnet.path.rename(moved)
        new.rename(devnet.path)
        node.parent().resume()
        assert launcher.wait(PATIENCE_SECONDS) == 1
        (line,) = launcher.stderr.read().splitlines()
    assert "was deleted or moved" in line
    wait_for_the_end([node])
    assert sorted(path.name for path in devnet.path.rglob("*")) == ["launcher.lock", "node0"]


def test_a_launcher_outlives_the_home_of_one_node_and_heal_says_what_is_missing(devnet):
    devnet.up("--nodes", 1)
    node = devnet.processes()["node0"]
    node.suspend()
    shutil.rmtree(devnet.path / "node0")
    node.kill()
    wait_until(lambda: "node0 stopped" in str(devnet.overview()["events"]), "the news")
    assert "No such file" in devnet("heal", status=2).stderr
    assert not devnet.overview()["nodes"][0]["running"]

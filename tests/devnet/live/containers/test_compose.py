import json
import os
import re
import secrets
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import yaml

from consensus.errors import InputError
from devnet.live.containers.compose import read_choices
from devnet.live.containers.services import _found_chain, require_same_chain
from devnet.live.layout.homes import on_hosts
from devnet.live.layout.ports import Reservation
from devnet.scenario.blueprint import Blueprint
from node.home import Home, read_genesis
from tests.chains import Forge
from tests.devnet.live.containers.base_image import base_image, run
from tests.devnet.live.unequal import LONGEST, POWERS, write_set
from tests.processes import (
    ROOT,
    amends,
    assert_agreement,
    get,
    height_of,
    http,
    standing,
    wait_for_blocks,
    wait_until,
)


def test_the_checked_in_file_is_what_the_command_writes_for_four():
    assert amends("compose", "--nodes", 4).stdout == (ROOT / "docker-compose.yml").read_text()


def test_any_number_of_nodes_each_get_their_own_volume_and_a_loopback_port():
    services = yaml.safe_load(amends("compose", "--nodes", 7, "--set", "options.a=$b: #").stdout)[
        "services"
    ]
    blueprint = read_choices(services.pop("dashboard")["command"][-1])
    assert (blueprint.nodes, blueprint.reputation.options) == (7, {"a": "$$b: #"})  # $ is escaped
    assert [(each["volumes"][0], each["ports"]) for each in services.values()] == [
        (f"node{index}:/data", [f"127.0.0.1:{26600 + index}:26600"]) for index in range(7)
    ]


def test_all_that_a_file_of_version_1_runs_is_still_there():
    services = yaml.safe_load(Path(__file__).with_name("version1.yml").read_text())["services"]
    assert read_choices(services["dashboard"]["command"][-1]).policy == "aptos"
    for service in (services["node0"], services["dashboard"]):
        amends(*service["command"], "--help")
        _, _, *probe, _, path = service["healthcheck"]["test"]
        with closing(Reservation()) as ports:
            line = [sys.executable, *probe, str(ports.any_free(1)[0]), path]
            assert "refused" in subprocess.run(line, capture_output=True, text=True).stderr


def test_the_dashboard_founds_a_chain_whose_configs_a_node_can_read(tmp_path):
    home, blueprint = Home(tmp_path), Blueprint(nodes=2)
    for name, key in zip(blueprint.names, Forge(nodes=2).keys, strict=True):
        (tmp_path / f"{name}.pub").write_text(key.public.hex())
    _found_chain(blueprint, on_hosts(blueprint.names, 26600), tmp_path)
    shutil.copy(tmp_path / "node0.toml", home.config_file)
    assert (home.config().version, home.config().peers) == (1, {"node1": "node1:26601"})


def test_any_name_gets_a_service_that_is_a_host_an_image_and_text(tmp_path):
    odd = ["shared", "no", "123", "1e3", "a.b", "a_b", "A-B", "a-", "v8-a-b", "a-b-c"]
    names = [*POWERS, *odd]
    path = write_set(tmp_path, dict.fromkeys(names, 1))
    file = yaml.safe_load(amends("compose", "--validators", path).stdout)
    services = file["services"]
    assert read_choices(services.pop("dashboard")["command"][-1]).names == names
    assert [each["command"][-1] for each in services.values()] == names
    assert list(file["volumes"]) == ["shared", *services]
    assert all(re.fullmatch("[a-z][a-z0-9-]{0,30}[a-z0-9]", name) for name in services)
    assert {"token", "a-b-c", "v2-pool-of-xxxxxxxx"} < services.keys()


def test_volumes_of_version_1_resume_under_the_choices_that_made_them():
    genesis = read_genesis(ROOT / "tests/node/version1_weighted/genesis.json")
    require_same_chain(read_choices('{"reputation": {"draw": "weighted"}}'), genesis)
    with pytest.raises(InputError, match="other settings"):
        require_same_chain(read_choices("{}"), genesis)
    with pytest.raises(InputError, match="version 1, and this needs a new one"):
        require_same_chain(read_choices('{"reputation": {"voter_window": 5}}'), genesis)


def succeeds(*command):
    return (
        bool(shutil.which(command[0]))
        and not subprocess.run(command, capture_output=True).returncode
    )


class Stack:
    def __init__(self, scratch, image):
        self.project, self.image = f"amendstest{secrets.token_hex(4)}", image
        with closing(Reservation()) as ports:
            port = 10_000 + ports.any_free(1)[0] % 10_000  # below those that the kernel hands out
        *self.urls, self.dashboard = [f"http://127.0.0.1:{port + index}" for index in range(5)]
        file = scratch / "compose.yml"
        validators = write_set(scratch, {LONGEST: 5, "node1": 4, "node2": 4, "node3": 3})
        file.write_text(amends("compose", "--validators", validators, "--port", port).stdout)
        tool = (
            ["docker", "compose"]
            if succeeds("docker", "compose", "version")
            else ["docker-compose"]
        )
        self._command = [*tool, "--file", file, "--project-directory", ROOT, "-p", self.project]

    def __call__(self, *arguments):
        environment = {**os.environ, "AMENDS_BASE_IMAGE": self.image, "COMPOSE_HTTP_TIMEOUT": "300"}
        return run(*self._command, *arguments, env=environment)

    def container(self, service):
        labels = (f"project={self.project}", f"service={service}")
        filters = [f"--filter=label=com.docker.compose.{label}" for label in labels]
        return run("docker", "ps", "--all", "--quiet", *filters)

    def inspect(self, service):
        return json.loads(run("docker", "inspect", self.container(service)))[0]

    def address(self, service):
        return self.inspect(service)["NetworkSettings"]["Networks"][f"{self.project}_default"][
            "IPAddress"
        ]

    def wait_for(self, name, eligible):
        wait_until(lambda: standing(self.urls[0], name).get("eligible") is eligible, name, 300)


@pytest.fixture
def stack(tmp_path):
    if not succeeds("docker", "info"):
        pytest.skip("no Docker engine answers")
    if not (succeeds("docker", "compose", "version") or shutil.which("docker-compose")):
        pytest.skip("Docker Compose is not installed")
    if not shutil.which("mmdebstrap") or os.geteuid():
        pytest.skip("making a base image needs mmdebstrap, and root")
    stack = Stack(tmp_path, base_image(tmp_path))
    yield stack
    subprocess.run(["docker", "rm", "--force", f"{stack.project}-squatter"], capture_output=True)
    stack("down", "--volumes", "--rmi", "local", "--timeout", "1")


@pytest.mark.docker
def test_the_stack_agrees_recovers_rejoins_and_resumes(stack):
    services = ["v0-pool-of-xxxxxxxx", "node1", "node2", "node3", "dashboard"]
    stack("up", "--detach")
    wait_for_blocks(stack.urls, 5)
    assert_agreement(stack.urls)
    wait_until(
        lambda: all(
            stack.inspect(each)["State"]["Health"]["Status"] == "healthy" for each in services
        ),
        "the health checks",
    )
    look = "id -u; find / -xdev -name key.json; find /data /shared -name key.json"
    seen = run(
        "docker", "exec", stack.container("node1"), "sh", "-c", f"({look}) 2>/dev/null; true"
    )
    assert seen.split() == ["10001", "/data/key.json"]

    # The dashboard's controls work, with the token of the address that it prints.
    printed = run("docker", "logs", stack.container("dashboard"))
    (token,) = re.findall(rf"{stack.dashboard}/#token=(\w+)", printed)
    headers = {"Authorization": f"Bearer {token}"}
    fault = json.dumps({"kind": "wrong-vote", "nodes": ["node1"]})
    assert http(f"{stack.dashboard}/api/fault", fault, headers)[0] == 200
    stack.wait_for("node1", eligible=False)
    assert http(f"{stack.dashboard}/api/heal", "{}", headers)[0] == 200

    # A killed container loses its reputation, and regains it.
    run("docker", "kill", stack.container("node3"))
    stack.wait_for("node3", eligible=False)
    run("docker", "start", stack.container("node3"))
    stack.wait_for("node3", eligible=True)

    # One that is cut off, and comes back at another address, rejoins.
    network, old_address = f"{stack.project}_default", stack.address("node2")
    run("docker", "network", "disconnect", network, stack.container("node2"))
    squatter = ("--name", f"{stack.project}-squatter", "--network", network, stack.image)
    run("docker", "run", "--detach", *squatter, "sleep", "900")
    stack.wait_for("node2", eligible=False)
    run("docker", "network", "connect", "--alias", "node2", network, stack.container("node2"))
    assert stack.address("node2") != old_address
    stack.wait_for("node2", eligible=True)
    run("docker", "rm", "--force", f"{stack.project}-squatter")

    # SIGTERM stops all cleanly, and down and up resume the same chain.
    height = wait_until(
        lambda: http(f"{stack.urls[0]}/tx?wait=commit", b"kept=1")[1].get("height"), "a write"
    )
    block = get(f"{stack.urls[0]}/blocks/{height}")
    stack("stop", "--timeout", "60")
    assert [stack.inspect(each)["State"]["ExitCode"] for each in services] == [0] * 5
    stack("down")
    stack("up", "--detach")
    wait_until(lambda: min(map(height_of, stack.urls)) > height, "the chain to resume")
    wait_for_blocks(stack.urls)
    assert get(f"{stack.urls[3]}/blocks/{height}") == block
    assert get(f"{stack.urls[2]}/kv/kept")["value"] == "1"

    # The operators remove a validator, as the dashboard cannot, and it follows.
    removal = json.dumps({"name": "node3", "is_removal": True})
    assert "containers" in http(f"{stack.dashboard}/api/change", removal, headers)[1]["error"]
    for each in services[:3]:
        stack("exec", "-T", each, "amends", "approve", "node3", "--power", "0", "--home", "/data")
    overview = f"{stack.dashboard}/api/overview"
    wait_until(lambda: get(overview)["nodes"][3]["power"] == 0, "the dashboard to see the change")
    wait_for_blocks(stack.urls)

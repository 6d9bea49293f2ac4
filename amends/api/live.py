"""`amends.Devnet`."""

import os
import re
import sys
import warnings
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any, AnyStr, Self, TypeVar

from amends.api import waiting
from amends.api.blocking import wait_for
from amends.api.fault_orders import fault_table, partition_table
from amends.api.lifetime import Lifetime
from amends.api.messages import readable_errors
from amends.checking import InputWarning, check
from amends.inputs import OwnCode, ScenarioSource, SettingsSource, read_blueprint
from amends.plain_values import (
    as_bytes,
    as_plain_json,
    described,
    whole_number,
)
from amends.reports.words import counted
from consensus.errors import InputError, suggestion
from consensus.limits import MAX_TOTAL_POWER
from consensus.names import full_name, short_names
from consensus.user_code import Factory, providing
from devnet.live.control.wishes import Wish
from devnet.live.launcher import asking
from devnet.live.launcher.client import LauncherClient, ask_launcher
from devnet.live.launcher.launch import dashboard_url
from devnet.live.layout.folder import Folder
from devnet.scenario.topology import Topology
from node.errors import legible

T = TypeVar("T")
Duration = str | timedelta
Nodes = str | Iterable[str]
File = str | os.PathLike[str]
ValidatorsSource = File | Sequence[File] | Sequence[Mapping[str, object]]


class Devnet:
    """Real node processes on loopback, in a scratch folder. The options are those of `amends up`.

    Use it in a `with` block, or between `start()` and `stop()`. No process outlives this object
    or the interpreter. Methods block until they have had their effect, and work in any thread and
    beside a running event loop. A duration is text such as "250ms", or a `timedelta`.

    There are four equal `nodes` by default. `validators` is a file, a list of its pages, or a list
    of dicts with `name` and `power`. A `scenario` gives validators, links, a load and settings,
    which the other arguments override.
    """

    def __init__(
        self,
        nodes: int | None = None,
        *,
        validators: ValidatorsSource | None = None,
        scenario: ScenarioSource | None = None,
        policy: str | Factory | None = None,
        settings: SettingsSource | None = None,
        app: str | Factory | None = None,
        block_interval: Duration | None = None,
        timeouts: Mapping[str, Duration] | None = None,
        topology: Topology | None = None,
    ) -> None:
        choices: dict[str, object] = {
            "nodes": nodes,
            "policy": policy,
            "app": app,
            "topology": topology,
        }
        timing = {"block_interval": block_interval, "timeouts": timeouts}
        choices |= {"validators": validators, "scenario": scenario}
        code = OwnCode()
        with readable_errors():
            self._blueprint, named = read_blueprint({**choices, **timing}, settings, code)
            with providing(code):
                check([self._blueprint], named)
        self._lifetime = Lifetime(self._blueprint, code)

    def start(self) -> Self:
        """Start a new chain, unless one is running, and wait for its first block."""
        with readable_errors():
            self._lifetime.start()
        return self

    def stop(self) -> None:
        """Stop the processes, if any run, and delete the folder."""
        self._lifetime.stop()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def __repr__(self) -> str:
        state = "running" if self._lifetime.is_running else "not running"
        nodes = counted(len(self._lifetime.names), "node")
        return f"<Devnet: {nodes}, {self._blueprint.policy}, {state}>"

    @property
    def urls(self) -> dict[str, str]:
        """The address of each node's HTTP API, by its name."""
        manifest = self._folder.manifest()
        return dict(zip(manifest.names, manifest.node_urls, strict=True))

    @property
    def dashboard(self) -> str:
        """The address to open in a browser. It holds the token that the controls need."""
        return dashboard_url(self._folder.manifest().dashboard_address, self._folder.token())

    @property
    def directory(self) -> Path:
        """The scratch folder, as the `--dir` of `amends watch` and other commands takes it."""
        return self._folder.path

    def status(self) -> dict[str, Any]:
        """What `amends status --json` prints."""
        return as_plain_json(wait_for(asking.look_once(self._folder)).for_scripts())

    def wait_until(
        self, predicate: Callable[[dict[str, Any]], object], timeout: float = 60
    ) -> dict[str, Any]:
        """Return the first `status()` of which `predicate` holds.

        After `timeout` seconds it raises a `TimeoutError` that is also a `Failure`. A node that
        has stopped by itself raises `Failure` at once.
        """
        with readable_errors():
            failures = self._lifetime.launcher().failures
            return waiting.wait_until(predicate, timeout, self.status, failures)

    def fault(
        self,
        nodes: Nodes,
        kind: str | Factory,
        duration: Duration | None = None,
        **settings: object,
    ) -> None:
        """Give one node or several a fault, as in `fault("node3", "slow", "10s", delay="1s")`.

        Without a duration it lasts until `heal`.
        """
        with readable_errors():
            reference = self._lifetime.send_code(kind, "a fault's kind")
            if reference == "partition":
                raise InputError("a partition has its own method; call partition()")
            self._inject(fault_table(nodes, reference, duration, settings))

    def partition(self, *groups: Nodes, duration: Duration | None = None) -> None:
        """Cut the links between groups, as in `partition(["node0", "node1"], "node2")`."""
        with readable_errors():
            self._inject(partition_table(groups, duration))

    def heal(self, node: str | None = None) -> None:
        """End the faults of one node, or of all, and restart those that are down."""
        with readable_errors():
            body = {"node": None if node is None else self._known(node)}
            self._order(lambda client: client.call("heal", dict[str, list[str]], body))

    def add(self, name: str, power: int | None = None, *, region: str | None = None) -> int | None:
        """Start a node and make it a validator, by default of power 1; or change a node's power.

        Returns the first height with that power. With 0 a new node only observes, and it is None.
        """
        if power is not None:
            power = whole_number(power, "power", 0, MAX_TOTAL_POWER)
        for what, text in {"the name": name, "the region": region or ""}.items():
            if not isinstance(text, str) or legible(text) != text:
                raise InputError(f"{what} is {described(text)}; give text")
        return self._change(Wish(name, power, region or None))

    def remove(self, name: str) -> int | None:
        """Take away a validator's power, so that it only observes. Returns from which height."""
        return self._change(Wish(self._known(name), is_removal=True))

    def put(self, key: str | bytes, value: str | bytes) -> int:
        """Write a value through consensus. Returns the height of its block."""
        return self.send(asking.assignment(as_bytes(key, "the key"), as_bytes(value, "the value")))

    def send(self, transaction: str | bytes) -> int:
        """Commit a transaction as it is, for your own application. Returns its block's height."""
        with readable_errors():
            result = wait_for(asking.commit(self._folder, as_bytes(transaction, "the transaction")))
        assert result.height is not None
        return result.height

    def get(self, key: AnyStr) -> AnyStr | None:
        """A key's value, as text or bytes like the key. None if it has no value."""
        with readable_errors():
            try:
                answer = wait_for(asking.value_of(self._folder, as_bytes(key, "the key")))
            except asking.NotFound:
                return None
        return answer.value if isinstance(key, str) else answer.value_base64

    def explain(self, node: str, height: int | None = None) -> dict[str, Any]:
        """What `amends explain --json` prints: why it has its weight, now or after a block."""
        if height is not None:
            height = whole_number(height, "height", 0, sys.maxsize)
        with readable_errors():
            answer = wait_for(asking.explanation_of(self._folder, self._known(node), height))
        return as_plain_json(answer)

    def logs(self, node: str | None = None, lines: int = 200) -> list[str]:
        """What `amends logs` prints. The last lines can still be read after `stop`."""
        count = whole_number(lines, "lines", 1, sys.maxsize)
        return self._lifetime.logs(None if node is None else self._known(node), count)

    @property
    def _folder(self) -> Folder:
        return self._lifetime.launcher().folder

    def _known(self, node: object) -> str:
        names = self._lifetime.names
        if not isinstance(node, str):
            advice = suggestion(str(node), short_names(names))
            raise InputError(f"there is no node {node!r}; {advice}")
        return full_name(node, names)

    def _inject(self, table: dict[str, object]) -> None:
        try:
            cautions = self._order(lambda client: client.inject(table))
        except InputError as error:  # the launcher checks it, but the caller made no request
            raise InputError(re.sub("^the request", "fault", str(error))) from None
        for text in cautions:
            warnings.warn(text, InputWarning, stacklevel=3)

    def _change(self, wish: Wish) -> int | None:
        with readable_errors():
            for text in self._order(lambda client: client.try_out(wish)):
                warnings.warn(text, InputWarning, stacklevel=3)
            return self._order(lambda client: client.change(wish)).height

    def _order(self, work: Callable[[LauncherClient], Awaitable[T]]) -> T:
        return wait_for(ask_launcher(self._folder, work))

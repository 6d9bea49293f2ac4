"""A running devnet: its processes, the director, the observer and the dashboard."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from consensus.errors import InputError
from consensus.genesis import Genesis
from consensus.names import short_names
from devnet.faults.schedule import Schedule
from devnet.live.control.changer import Changer
from devnet.live.control.director import Director
from devnet.live.control.newcomers import Newcomers
from devnet.live.control.operators import Operators
from devnet.live.control.supervisor import Supervisor
from devnet.live.dashboard.server import Dashboard
from devnet.live.launcher.signals import stop_signals
from devnet.live.layout.folder import Folder
from devnet.live.layout.manifest import Manifest
from devnet.live.layout.ports import Reservation
from devnet.live.monitor.attach import in_background
from devnet.live.monitor.observer import Observer
from devnet.live.monitor.requests import new_session
from devnet.record.history import History
from devnet.scenario.blueprint import Blueprint
from devnet.scenario.members import Member
from devnet.scenario.scenario import Scenario
from node.errors import Failure
from node.files import writing

_START_SECONDS = 60
_START_SECONDS_PER_NODE = 3


class Interrupted(Exception):
    """The devnet was told to stop."""


@dataclass
class Devnet:
    folder: Folder
    observer: Observer
    director: Director
    supervisor: Supervisor
    changer: Changer
    dashboard_url: str
    stopping: asyncio.Event

    @property
    def start_seconds(self) -> float:
        return _START_SECONDS + _START_SECONDS_PER_NODE * len(self.observer.nodes)

    async def until(self, condition: Callable[[], object], what: str, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            self.require_running()
            if time.monotonic() > deadline:
                nodes = self.director.nodes
                silent = [n.short_name for n in nodes if not (n.answers or n.is_stopped)]
                seen = f"no answer from {', '.join(silent)}" if silent else self.observer.stall()
                raise Failure(
                    f"waited {seconds:.0f} s for {what} in vain{f' ({seen})' if seen else ''}; "
                    f"see: {self.folder.command('logs')}"
                )
            await asyncio.sleep(0.02)

    def require_running(self) -> None:
        if self.stopping.is_set():
            raise Interrupted
        for error in self.director.failures.values():
            raise error

    async def first_block(self) -> None:
        """Returns once every node has committed a block that none had before."""
        nodes = self.director.nodes
        await self.until(lambda: all(n.answers for n in nodes), "the nodes", self.start_seconds)
        resumed_at = self.observer.height
        seconds = self.start_seconds + self.director.block_patience_ms / 1000
        await self.until(lambda: min(n.height for n in nodes) > resumed_at, "a block", seconds)


@contextmanager
def claimed(
    folder: Folder, blueprint: Blueprint, port: int | None = None, added: Sequence[Member] = ()
) -> Iterator[None]:
    """Lock the folder and hold its ports. Only an empty one takes the blueprint and `added`."""
    with writing(folder.path):
        folder.path.mkdir(parents=True, exist_ok=True)
    with folder.lock(), closing(Reservation()) as ports:
        if folder.exists():
            folder.reclaim_ports(port, ports)
        else:
            folder.create(blueprint, port, ports, added)
        yield


@asynccontextmanager
async def launched(
    folder: Folder, scenario: Scenario | None = None, code_folder: Path | None = None
) -> AsyncIterator[Devnet]:
    """Run the devnet in a claimed folder. No process outlives the block."""
    manifest, token = folder.manifest(), folder.token()
    genesis = _shared_genesis(folder, manifest)
    async with AsyncExitStack() as stack:
        stopping = stack.enter_context(stop_signals())
        supervisor = Supervisor(folder, code_folder)
        stack.callback(supervisor.stop_all)
        session = await stack.enter_async_context(new_session())
        observer = Observer(genesis, [None] * len(genesis.names), session)
        for name, url in zip(manifest.names, manifest.node_urls, strict=True):
            observer.lineup.include(name).url = url
        director = Director(observer, manifest.blueprint, token, supervisor)
        director.take_charge_of(manifest.members)
        operators = Operators(observer, director, folder)
        ports = stack.enter_context(closing(Reservation()))
        newcomers = Newcomers(observer, director, folder, ports)
        changer = Changer(observer, director, folder, operators, newcomers)
        if scenario:
            director.schedule = Schedule(scenario.faults)
            observer.last_height = scenario.heights
            observer.history = History(scenario.names, scenario.powers.each)
            await stack.enter_async_context(in_background(operators.carry_out(scenario.plan)))
        # A scenario's results go by the validators that it names.
        dashboard = Dashboard(
            observer, director, token, stopping.set, None if scenario else changer
        )
        await stack.enter_async_context(dashboard.serving(manifest.dashboard_address))
        await stack.enter_async_context(in_background(director.run(), observer.run()))
        url = dashboard_url(manifest.dashboard_address, token)
        yield Devnet(folder, observer, director, supervisor, changer, url, stopping)


def _shared_genesis(folder: Folder, manifest: Manifest) -> Genesis:
    names = manifest.names
    genesis, *others = [folder.home(name).genesis() for name in names]
    for name, other in zip(names[1:], others, strict=True):
        if other.hash != genesis.hash:
            raise InputError(
                f"{folder.home(name).genesis_file} ({other.hash.hex()[:12]}) differs from "
                f"{short_names(names)[0]}'s ({genesis.hash.hex()[:12]}); "
                "give all nodes the same one"
            )
    if list(genesis.names) != manifest.blueprint.names:
        raise InputError(
            f"{folder.home(names[0]).genesis_file} names other validators than devnet.json; "
            "restore the one that was changed"
        )
    return genesis


def dashboard_url(address: str, token: str) -> str:
    """The token follows the #, so a browser sends it in no request line and no referrer."""
    return f"http://{address}/#token={token}"

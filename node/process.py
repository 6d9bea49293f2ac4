"""One node, put together from its home and run until it is told to stop."""

import asyncio
import gc
import signal
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any, TypeVar

from aiohttp import web

from consensus.chain.chain import Chain
from consensus.chain.verifier import Verifier
from consensus.engine import Engine
from consensus.errors import naming
from consensus.events import Core, Started
from consensus.signing_record import SigningRecord
from consensus.voting.signer import Signer
from node.api.routes import MAX_CONNECTIONS, Api
from node.applications import load_application
from node.descriptors import FEWEST_PLACES, free_places
from node.driver import Driver
from node.errors import Failure
from node.home import Home
from node.logs import log
from node.metrics import Metrics
from node.output.short_file import keep_short
from node.output.streams import unblocked_output
from node.peers.directory import MOST_DESCRIPTORS, Directory
from node.peers.network import MAX_STRANGERS, Network
from node.peers.rereading import keep_rereading
from node.progress import Progress
from node.serving import serving_requests
from node.signals import is_ignored
from node.storage.anchor import Anchor
from node.storage.chain_store import ChainStore
from node.storage.signing_store import SigningStore

T = TypeVar("T")

_HOME_CHECK_SECONDS = 1


class Node:
    """A subclass may replace the three hooks at the end. A plain node is honest throughout."""

    def __init__(self, home: Home) -> None:
        self.home = home
        self.genesis = home.genesis()
        self.config = home.config()
        self.key = home.key()
        self.directory: Directory  # once the chain is open

    async def run(self) -> None:
        keep_short(self.home.errors_file)
        genesis = self.genesis
        for warning in genesis.check_policy():
            log.warning("%s", warning)
        application = load_application(genesis.app)
        async with AsyncExitStack() as stack:
            lock = Anchor(Path(stack.enter_context(self.home.lock()).name))
            store, signing = self._open_stores(stack)
            chain = Chain(genesis, application, store, Verifier(genesis))
            self.directory = directory = self._open_directory(chain)
            engine, core = self.build_core(chain, signing.record)
            metrics = Metrics(engine)
            progress = Progress(chain, metrics.block_seconds)
            driver = Driver(core, store, signing, metrics)
            driver.on_updates.append(progress.on_updates)
            network = Network(directory, self.key, driver.dispatch)
            driver.links = network.links
            driver.on_updates.append(lambda _: network.on_commit(chain.roster, chain.state.height))
            _stop_on_signals(driver)
            checks = [store.database.check_in_place, signing.database.check_in_place, lock.check]
            stack.callback(asyncio.create_task(_keep_checking(checks, driver)).cancel)

            strangers, clients = self._share_out_places()
            app = Api(directory, self.key.public, engine, store, driver, progress, metrics).app()
            self.extend_api(app, driver)
            await stack.enter_async_context(serving_requests(app, self.config.api, clients))
            log.info(
                "%s starts at height %d, with its API at http://%s",
                directory.own_name,
                chain.state.height,
                self.config.api,
            )
            if self.key.public not in chain.roster.keys:
                log.info(
                    "it observes, as the chain does not know its key, %s. Each of its peers "
                    "needs that in [keys]",
                    self.key.public.hex(),
                )
            rereading = keep_rereading(self.home, self.config, network.adopt)
            stack.callback(asyncio.create_task(rereading).cancel)
            gc.freeze()  # what start-up made lives on, so the collector need not walk it again
            await self.wait_for_start(driver)
            await stack.enter_async_context(network.linking(self.config.listen, strangers))
            driver.dispatch(Started())
            await driver.stopped

    def _open_directory(self, chain: Chain) -> Directory:
        with naming(str(self.home.config_file)):
            return Directory(
                self.key.public,
                self.config,
                chain.roster,
                chain.state.height,
                folder_name=self.home.path.resolve().name,
                can_grow=chain.takes_changes,
            )

    def _share_out_places(self) -> tuple[int, int]:
        """For callers that have yet to prove a key, and for the API. Links come before both."""
        places = free_places(servers=2, links=(links := self.directory.descriptors))
        for_newcomers = min(MOST_DESCRIPTORS - links, (places - 2 * FEWEST_PLACES) // 4)
        self.directory.fit_into(links + for_newcomers)
        places -= for_newcomers
        strangers = min(MAX_STRANGERS, places // 2)
        clients = min(MAX_CONNECTIONS, places - strangers)
        if clients < MAX_CONNECTIONS:
            log.warning("the limit on open files leaves room for %d API connections", clients)
        return strangers, clients

    def _open_stores(self, stack: AsyncExitStack) -> tuple[ChainStore, SigningStore]:
        """The signing record is made first, so a chain without one means that it was lost."""
        home, genesis = self.home, self.genesis
        store = None
        if home.chain_file.exists():
            store = ChainStore.open(home.chain_file, genesis)
            stack.callback(store.database.close)
        signing = SigningStore(home.signing_file, genesis.hash, store)
        stack.callback(signing.database.close)
        if store is None:
            store = ChainStore.open(home.chain_file, genesis)
            stack.callback(store.database.close)
        return store, signing

    def build_core(self, chain: Chain, record: SigningRecord) -> tuple[Engine, Core]:
        signer = Signer(self.key, self.genesis, record)
        engine = Engine(chain, signer, self.directory.neighbours, self.config.relay)
        return engine, engine

    def extend_api(self, app: web.Application, driver: Driver) -> None:
        """Add routes."""

    async def wait_for_start(self, driver: Driver) -> None:
        """Delay the linking to peers."""


def _stop_on_signals(driver: Driver) -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        if not is_ignored(number):
            asyncio.get_running_loop().add_signal_handler(number, driver.stop)


async def _keep_checking(checks: list[Callable[[], None]], driver: Driver) -> None:
    """Each write checks its own file, but a node whose chain has halted writes nothing."""
    try:
        while True:
            await asyncio.sleep(_HOME_CHECK_SECONDS)
            for check in checks:
                check()
    except Failure as failure:
        driver.stop(failure)


def run_async(main: Coroutine[Any, Any, T]) -> T:
    """On uvloop where it is installed, and with output that cannot block the loop."""
    factory: Callable[[], asyncio.AbstractEventLoop] | None
    try:
        from uvloop import new_event_loop as factory
    except ImportError:
        factory = None
    with unblocked_output(), asyncio.Runner(loop_factory=factory) as runner:
        return runner.run(main)

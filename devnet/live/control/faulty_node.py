"""A live node that takes orders to misbehave, and a share of the load. Only a devnet runs these."""

import asyncio
from functools import partial
from random import Random

from aiohttp import web

from consensus.chain.chain import Chain
from consensus.engine import Engine
from consensus.events import Core
from consensus.signing_record import SigningRecord
from devnet.faults.core import FaultyCore, Orders, OrdersChanged
from devnet.faults.fault import Fault
from devnet.faults.signer import FaultySigner
from devnet.faults.users_own import import_afresh
from devnet.live.control.clients import Clients, Plan
from devnet.live.control.commands import read_command
from node.api.guards import json_response
from node.driver import Driver
from node.home import Home
from node.process import Node


class FaultyNode(Node):
    def __init__(self, home: Home, token: str, *, waits_for_orders: bool) -> None:
        """Waiting lets a launcher start all together, each with its faults already on."""
        super().__init__(home)
        self._token = token
        self._waits_for_orders = waits_for_orders
        self._has_orders = asyncio.Event()

    def build_core(self, chain: Chain, record: SigningRecord) -> tuple[Engine, Core]:
        signer = FaultySigner(self.key, self.genesis, record)
        engine = Engine(chain, signer, self.directory.neighbours, self.config.relay)
        recruit = partial(Fault.adversary, importer=import_afresh)
        return engine, FaultyCore(
            self.directory.own_name,
            self.directory.name_of,
            engine,
            signer,
            self.key,
            Random(),
            recruit,
        )

    def extend_api(self, app: web.Application, driver: Driver) -> None:
        async def take_orders(request: web.Request) -> web.Response:
            driver.dispatch(OrdersChanged(await read_command(request, self._token, Orders)))
            self._has_orders.set()
            return json_response({})

        async def take_plan(request: web.Request) -> web.Response:
            return json_response(clients.follow(await read_command(request, self._token, Plan)))

        clients = Clients(driver)
        driver.on_updates.append(clients.on_updates)
        app.router.add_post("/faults", take_orders)
        app.router.add_post("/internal/load", take_plan)

    async def wait_for_start(self, driver: Driver) -> None:
        if self._waits_for_orders:
            driver.stopped.add_done_callback(lambda _: self._has_orders.set())
            await self._has_orders.wait()

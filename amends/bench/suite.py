"""The parts of the benchmark."""

import os
import platform
from collections.abc import Callable, Coroutine
from typing import Any

from amends.bench import blocks, growth, transactions
from amends.bench.figure import Figure
from devnet.live.launcher.signals import stop_signals
from node.process import run_async

PARTS: dict[str, Callable[[bool], Coroutine[Any, Any, list[Figure]]]] = {
    "cpu": blocks.cpu,
    "transactions": transactions.transactions,
    "crashes": blocks.crashes,
    "reputation": blocks.reputation,
    "ledger": growth.ledger,
    "long-chain": growth.long_chain,
    "start-up": growth.start_up,
}


def run_part(name: str, quick: bool) -> list[Figure]:
    async def measure() -> list[Figure]:
        with stop_signals():  # one for all the devnets of a part
            return await PARTS[name](quick)

    figures = run_async(measure())
    if quick:
        for figure in figures:
            figure.met = None
    return figures


def machine() -> str:
    system = f"{platform.system()} {platform.machine()}"
    return f"{system}, {os.cpu_count()} cores, Python {platform.python_version()}"

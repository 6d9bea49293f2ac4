"""The launcher of a scratch devnet: python -m ... FOLDER OWNER_PID

Standard output takes its one report. Anything on standard input, or the end of its owner, makes
it stop the nodes and delete the folder.
"""

import asyncio
import json
import os
import select
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from node.quick_imports import quick_imports

with quick_imports():
    from consensus.user_code import providing
    from consensus.user_input import convert
    from devnet.live.control.shipped import ShippedCode
    from devnet.live.launcher.launch import Devnet, Interrupted, claimed, launched
    from devnet.live.launcher.readiness import run_and_report
    from devnet.live.launcher.scratch import ScratchFolder
    from devnet.live.monitor.attach import in_background
    from devnet.scenario.blueprint import Blueprint
    from node.errors import legible
    from node.files import read_json, write_file
    from node.output.short_file import keep_short
    from node.process import run_async

_TICK_SECONDS = 0.05


def main(path: str, owner_pid: str) -> int:
    folder = ScratchFolder(Path(path))
    writer = os.dup(sys.stdout.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # users' code may print
    keep_short(folder.errors_file)

    def is_dismissed() -> bool:
        # The pipe alone would not do: a fork of the owner keeps it open.
        return os.getppid() != int(owner_pid) or bool(select.select([sys.stdin], [], [], 0)[0])

    def work(announce_ready: Callable[[], None]) -> None:
        blueprint = convert(read_json(folder.blueprint_file), Blueprint, "Devnet")
        with providing(ShippedCode(folder.code_folder)), claimed(folder, blueprint):
            run_async(_serve(folder, is_dismissed, announce_ready))

    try:
        return run_and_report(work, writer)
    finally:
        if is_dismissed():  # otherwise the owner wants the logs first
            shutil.rmtree(folder.path, ignore_errors=True)


async def _serve(
    folder: ScratchFolder, is_dismissed: Callable[[], bool], announce_ready: Callable[[], None]
) -> None:
    with suppress(Interrupted):
        async with (
            launched(folder, code_folder=folder.code_folder) as devnet,
            in_background(_attend_to_owner(devnet, folder, is_dismissed)),
        ):
            await devnet.first_block()
            # Until then `eligible` is None, which a caller's condition would take for False.
            await devnet.until(lambda: devnet.observer.reputation, "weights", devnet.start_seconds)
            announce_ready()
            await devnet.stopping.wait()


async def _attend_to_owner(
    devnet: Devnet, folder: ScratchFolder, is_dismissed: Callable[[], bool]
) -> None:
    told: dict[str, str] = {}
    while not is_dismissed():
        failures = {name: legible(error) for name, error in devnet.director.failures.items()}
        if failures != told:
            write_file(folder.failures_file, json.dumps(told := failures))
        await asyncio.sleep(_TICK_SECONDS)
    devnet.stopping.set()


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

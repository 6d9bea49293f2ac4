"""See a scenario through on a launched devnet."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy

from devnet.faults.fault import silenced
from devnet.live.launcher.launch import Devnet
from devnet.live.monitor.observer import Observer
from devnet.live.monitor.overview import Overview
from devnet.live.monitor.patience import block_patience_ms, in_flight_ms
from devnet.live.monitor.requests import Unreachable, request
from devnet.record.run import Run, stall_message
from devnet.scenario.scenario import Scenario
from node.api.shapes import BlockView
from node.errors import Failure, legible

_REFRESH_SECONDS = 0.2
_CERTAIN_STALL_MS = 5_000
_CATCH_UP_SECONDS = 30


async def run_live(devnet: Devnet, scenario: Scenario, show: Callable[[Overview], None]) -> Run:
    observer = devnet.observer
    await devnet.until(lambda: _all_have_started(devnet), "the nodes", devnet.start_seconds)
    began = changed = time.monotonic()
    failure = None
    while observer.history.height < scenario.heights and not (failure or observer.disagreement):
        devnet.require_running()
        if devnet.director.schedule.next_change_ms() is not None:
            changed = time.monotonic()
        silence_ms = min(observer.silence_ms, int(1000 * (time.monotonic() - changed)))
        if silence_ms > _patience_ms(devnet):
            powers, on = observer.history.powers, devnet.director.schedule.on()
            failure = stall_message(scenario, observer.height, powers, silence_ms, on)
        show(devnet.director.overview())
        await asyncio.sleep(_REFRESH_SECONDS)
    seconds, messages = time.monotonic() - began, sum(n.messages_sent for n in observer.nodes)
    load = devnet.director.load
    latencies = deepcopy(load.total.latencies) if load else None  # the load itself goes on
    if not failure and not observer.disagreement:
        failure = await _check_last_block(devnet, scenario.heights)
    await _date_by_first_commit(observer)
    show(devnet.director.overview())
    return Run(
        scenario=scenario,
        history=observer.history,
        spans=devnet.director.schedule.spans,
        seconds=seconds,
        messages=messages,
        agreement=observer.disagreement is None,
        failure=observer.disagreement or failure,
        latencies=latencies,
    )


def _stopped(devnet: Devnet) -> set[str]:
    return silenced(span.fault for span in devnet.director.schedule.on())


def _all_have_started(devnet: Devnet) -> bool:
    return all(node.status or node.name in _stopped(devnet) for node in devnet.observer.nodes)


def _patience_ms(devnet: Devnet) -> int:
    """Short if a quorum is plainly impossible."""
    observer, delay_ms, stopped = devnet.observer, _longest_delay_ms(devnet), _stopped(devnet)
    powers = observer.lineup.powers
    if sum(node.power for node in observer.nodes if node.name not in stopped) < powers.quorum:
        return _CERTAIN_STALL_MS + in_flight_ms(delay_ms)
    return block_patience_ms(observer.genesis.timing, powers, delay_ms)


def _longest_delay_ms(devnet: Devnet) -> int:
    schedule = devnet.director.schedule
    own_ms = [
        sum(fault.nature.link_delay_ms() for fault in schedule.faults_of(node.name))
        for node in devnet.observer.nodes
    ]
    both_ends_ms = sum(sorted(own_ms)[-2:])
    return devnet.director.longest_link_ms + both_ends_ms


async def _date_by_first_commit(observer: Observer) -> None:
    """As the simulator does. So far each height has the time of the node that it was read from."""
    moments_ms = observer.history.committed_ms
    for node in observer.nodes:
        if node.answers and not node.is_stopped:
            with suppress(Unreachable):
                url = f"{node.url}/internal/commits"
                for height, at_ms in (await request(observer.session, url, dict[int, int])).items():
                    if height <= len(moments_ms):
                        moments_ms[height - 1] = min(moments_ms[height - 1], at_ms)


async def _check_last_block(devnet: Devnet, height: int) -> str | None:
    """Every node that no fault holds back must have the same one. Returns what went wrong."""
    observer = devnet.observer
    faults = [span.fault for span in devnet.director.schedule.on()]
    well = [node for node in observer.nodes if not any(f.involves(node.name) for f in faults)]
    timing, powers = observer.genesis.timing, observer.lineup.powers
    patience_ms = block_patience_ms(timing, powers, _longest_delay_ms(devnet))
    seconds = _CATCH_UP_SECONDS + patience_ms / 1000
    try:
        what = f"every node to reach height {height}"
        await devnet.until(lambda: all(n.height >= height for n in well), what, seconds)
    except Failure as failure:
        return legible(failure)
    for node in observer.nodes:
        if node.answers and node.height >= height:
            with suppress(Unreachable):  # a fault may take it down at any moment
                block = await request(observer.session, f"{node.url}/blocks/{height}", BlockView)
                if block.hash != observer.history.hash_at(height):
                    observer.disagreement = (
                        f"{node.short_name} has another block at height {height}"
                    )
    return None

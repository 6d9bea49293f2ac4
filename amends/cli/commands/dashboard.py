"""amends dashboard"""

from contextlib import closing
from typing import Annotated

from typer import Option

from amends.cli.printing import say
from devnet.live.dashboard.server import Dashboard
from devnet.live.launcher.signals import stop_signals
from devnet.live.layout.ports import LOOPBACK, Reservation, consecutive
from devnet.live.monitor.attach import attached, parse_urls
from node.process import run_async


def dashboard(
    urls: Annotated[list[str], Option("--url", help="The nodes; repeat, or use commas.")],
    port: Annotated[int | None, Option(help="On loopback (default: a free one).")] = None,
) -> None:
    """Serve the dashboard for a network that runs elsewhere."""

    async def serve() -> None:
        with closing(Reservation()) as ports, stop_signals() as stopping:
            (taken,) = ports.any_free(1) if port is None else ports.exactly(consecutive(port, 1))
            async with (
                attached(parse_urls(urls)) as observer,
                Dashboard(observer).serving(f"{LOOPBACK}:{taken}"),
            ):
                say(f"Dashboard: http://{LOOPBACK}:{taken}/")
                await stopping.wait()

    run_async(serve())

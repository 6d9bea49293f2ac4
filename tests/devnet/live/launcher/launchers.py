"""A launcher as a child of the test, so that its signals and its status can be seen."""

import signal
import subprocess
from contextlib import contextmanager

import psutil

from tests.processes import AMENDS, ROOT, http, is_alive, wait_until


def ignore_only(*ignored):
    """For a child to run before it starts, since the tests themselves may ignore some signals."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN if number in ignored else signal.SIG_DFL)


@contextmanager
def started(*arguments, ignoring=(), through=()):
    with subprocess.Popen(
        [*through, *AMENDS, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        cwd=ROOT,
        preexec_fn=lambda: ignore_only(*ignoring),
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for_nodes(devnet):
    """Returns their processes."""

    def all_answer():
        status, overview = http(f"{devnet.dashboard}/api/overview")
        return status == 200 and all(node["answers"] for node in overview["nodes"])

    wait_until(lambda: devnet.folder.exists() and all_answer(), "the nodes")
    return list(devnet.processes().values())


def freeze(devnet, name):
    devnet.command("fault", kind="freeze", nodes=[name])
    wait_until(lambda: devnet.processes()[name].status() == psutil.STATUS_STOPPED, "the pause")


def wait_for_the_end(processes):
    wait_until(lambda: not any(map(is_alive, processes)), "the processes to end")

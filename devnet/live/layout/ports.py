"""Finding ports, and holding them so that nothing else takes one while its node is down."""

import errno
import socket
import sys
from collections.abc import Sequence

from consensus.errors import InputError
from node.descriptors import raise_limit
from node.serving import listen

LOOPBACK = "127.0.0.1"
_LAST_PORT = 65535


class Reservation:
    """Bound sockets that never listen. On Linux a node can still listen beside one."""

    def __init__(self) -> None:
        raise_limit()
        self._sockets: list[socket.socket] = []

    def any_free(self, count: int) -> list[int]:
        ports = [self._hold(0) for _ in range(count)]
        return self._finish(ports)

    def exactly(self, ports: Sequence[int]) -> list[int]:
        for port in ports:
            listen(f"{LOOPBACK}:{port}").close()
        return self._finish([self._hold(port) for port in ports])

    def close(self) -> None:
        while self._sockets:
            self._sockets.pop().close()

    def _hold(self, port: int) -> int:
        try:
            holder = socket.socket()
            self._sockets.append(holder)
            # When the kernel is to choose, it must not choose a port that another devnet holds.
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, port != 0)
            holder.bind((LOOPBACK, port))
        except OSError as error:
            fix = "raise ulimit -n" if error.errno == errno.EMFILE else "choose another --port"
            raise InputError(f"cannot reserve a port: {error.strerror}; {fix}") from None
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, True)
        return int(holder.getsockname()[1])

    def _finish(self, ports: list[int]) -> list[int]:
        if sys.platform != "linux":
            self.close()
        return ports


def consecutive(base: int, count: int) -> list[int]:
    if not 1 <= base <= _LAST_PORT - count + 1:
        raise InputError(
            f"--port {base} leaves no room for {count} ports; give 1 to {_LAST_PORT - count + 1}"
        )
    return list(range(base, base + count))

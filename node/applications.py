"""The built-in key-value application, and the lookup of an application by its name."""

import sys
from collections.abc import Sequence

from consensus.chain.application import Application, State
from consensus.errors import InputError
from consensus.genesis import BUILT_IN_APP
from consensus.user_code import Guarded, cause_and_place, load_factory

MAX_KEY_BYTES = 1024


class KeyValueStore(Application):
    """A transaction is `key=value`.

    The same bytes execute once, so to write an earlier value again, a client follows the key
    with a NUL byte and a nonce, which is not part of the key.
    """

    def check(self, transaction: bytes) -> str | None:
        if transaction.find(b"=", 0, MAX_KEY_BYTES + 1) < 1 or transaction[0] == 0:
            return f"a transaction is key=value, with a key of 1 to {MAX_KEY_BYTES} bytes"
        return None

    def apply(self, transactions: Sequence[bytes], state: State) -> None:
        for transaction in transactions:
            key, _, value = transaction.partition(b"=")
            state.set(key.partition(b"\0")[0], value)


def load_application(name: str) -> Application:
    if name == BUILT_IN_APP:
        return KeyValueStore()
    factory = load_factory(name)
    try:
        application = factory()
    except Exception as error:  # a user's factory can raise anything
        raise InputError(f"app {name} failed to start: {cause_and_place(error)}") from None
    for method in ("check", "apply", "query", "state_hash"):
        if not callable(getattr(application, method, None)):
            raise InputError(f"app {name} has no method {method}; see docs/applications.md")
    return Guarded(application, name)


def find_user_modules_here() -> None:
    """Let `module:factory` name a file in the current folder. Last, so that it shadows nothing."""
    sys.path.append("")

"""A custom application: each transaction `NAME=ANYTHING` adds one to the counter NAME."""

from collections.abc import Sequence

from amends import Application, State


class Counter(Application):
    def check(self, transaction: bytes) -> str | None:
        return None if b"=" in transaction else "a transaction is NAME=ANYTHING"

    def apply(self, transactions: Sequence[bytes], state: State) -> None:
        for transaction in transactions:
            # `amends put` follows the name with a NUL and a nonce.
            name = transaction.partition(b"=")[0].partition(b"\0")[0]
            state.set(name, b"%d" % (int(state.get(name) or 0) + 1))

"""amends put"""

import os
import secrets

from amends.cli import options
from amends.cli.asking_nodes import ask_a_node
from amends.cli.options import DEFAULT_DIR
from amends.cli.printing import say
from consensus.errors import InputError
from node.api.shapes import TransactionResult


def put(
    key: str, value: str, directory: options.Dir = DEFAULT_DIR, urls: options.Urls = None
) -> None:
    """Write a value through consensus, and wait for its block."""
    if not key or "=" in key:
        raise InputError(f"the key {key!r} is empty or holds =; choose another")
    # The same bytes execute once, so a nonce lets a key go back to an earlier value.
    transaction = os.fsencode(f"{key}\0{secrets.token_hex(8)}={value}")
    result = ask_a_node(directory, urls, "/tx?wait=commit", TransactionResult, transaction)
    say(f"Committed at height {result.height}, as transaction {result.hash}")

"""explain, put, get and verify."""

import os
import secrets
import sys
from typing import Annotated
from urllib.parse import quote

from typer import Option

from amends.cli import options
from amends.cli.asking import ask_a_node
from amends.cli.options import DEFAULT_DIR
from amends.cli.printing import print_json, progress_bar, say
from consensus.errors import InputError
from node.api.shapes import Explanation, TransactionResult, Value
from node.home import Home
from node.verify import verify as replay


def explain(
    node: str,
    height: Annotated[int | None, Option(min=0, help="After this block (default: latest).")] = None,
    as_json: options.Json = False,
    directory: options.Dir = DEFAULT_DIR,
    urls: options.Urls = None,
) -> None:
    """Say why a validator has its weight, and whether it may propose."""
    query = "" if height is None else f"?height={height}"
    path = f"/reputation/{quote(os.fsencode(node), safe='')}/explanation{query}"
    explanation = ask_a_node(directory, urls, path, Explanation)
    if as_json:
        print_json(explanation)
    else:
        for sentence in explanation.sentences:
            say(sentence)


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


def get(key: str, directory: options.Dir = DEFAULT_DIR, urls: options.Urls = None) -> None:
    """Print a key's value."""
    if not key:
        raise InputError("the key is empty; name one")
    answer = ask_a_node(directory, urls, f"/kv/{quote(os.fsencode(key), safe='')}", Value)
    if sys.stdout.isatty():  # where control codes in a value would act
        for line in answer.value.split("\n"):
            say(line)
    else:
        sys.stdout.buffer.write(answer.value_base64 + b"\n")


def verify(home: options.HomeDir) -> None:
    """Replay a stored chain from genesis, checking every signature, proof and weight."""
    with progress_bar("Verifying") as advance:
        blocks = replay(Home(home), advance)
    say(
        f"All {blocks:,} blocks in {home} are sound: signatures, proofs, proposers, weights, state."
    )

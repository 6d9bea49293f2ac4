"""amends put"""

import os

from amends.cli import options
from amends.cli.options import DEFAULT_DIR
from amends.cli.printing import say
from devnet.live.launcher.asking import assignment, commit
from devnet.live.layout.folder import Folder
from node.process import run_async


def put(
    key: str, value: str, directory: options.Dir = DEFAULT_DIR, urls: options.Urls = None
) -> None:
    """Write a value through consensus, and wait for its block."""
    transaction = assignment(os.fsencode(key), os.fsencode(value))
    result = run_async(commit(Folder(directory), transaction, urls))
    say(f"Committed at height {result.height}, as transaction {result.hash}")

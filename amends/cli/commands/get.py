"""amends get"""

import os
import sys

from amends.cli import options
from amends.cli.options import DEFAULT_DIR
from amends.cli.printing import say
from devnet.live.launcher.asking import value_of
from devnet.live.layout.folder import Folder
from node.process import run_async


def get(key: str, directory: options.Dir = DEFAULT_DIR, urls: options.Urls = None) -> None:
    """Print a key's value."""
    answer = run_async(value_of(Folder(directory), os.fsencode(key), urls))
    if sys.stdout.isatty():  # where control codes in a value would act
        for line in answer.value.split("\n"):
            say(line)
    else:
        sys.stdout.buffer.write(answer.value_base64 + b"\n")

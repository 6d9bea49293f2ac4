"""amends get"""

import os
import sys
from urllib.parse import quote

from amends.cli import options
from amends.cli.asking_nodes import ask_a_node
from amends.cli.options import DEFAULT_DIR
from amends.cli.printing import say
from consensus.errors import InputError
from node.api.shapes import Value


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

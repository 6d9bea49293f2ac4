"""amends explain"""

import os
from typing import Annotated
from urllib.parse import quote

from typer import Option

from amends.cli import options
from amends.cli.asking_nodes import ask_a_node
from amends.cli.options import DEFAULT_DIR
from amends.cli.printing import print_json, say
from node.api.shapes import Explanation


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

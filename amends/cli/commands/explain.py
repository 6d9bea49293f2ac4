"""amends explain"""

from typing import Annotated

from typer import Option

from amends.cli import options
from amends.cli.options import DEFAULT_DIR
from amends.cli.printing import print_json, say
from devnet.live.launcher.asking import explanation_of
from devnet.live.layout.folder import Folder
from node.process import run_async


def explain(
    node: str,
    height: Annotated[int | None, Option(min=0, help="After this block (default: latest).")] = None,
    as_json: options.Json = False,
    directory: options.Dir = DEFAULT_DIR,
    urls: options.Urls = None,
) -> None:
    """Say why a validator has its weight, and whether it may propose."""
    explanation = run_async(explanation_of(Folder(directory), node, height, urls))
    if as_json:
        print_json(explanation)
    else:
        for sentence in explanation.sentences:
            say(sentence)

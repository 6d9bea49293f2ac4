"""amends node"""

from amends.cli import options
from node.home import Home
from node.logs import log_to
from node.process import Node, run_async


def node(home: options.HomeDir) -> None:
    """Run one honest validator, with no fault controls."""
    log_to(None)
    run_async(Node(Home(home)).run())

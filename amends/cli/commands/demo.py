"""amends demo"""

from amends.cli import options
from amends.cli.commands.run import run


def demo(out: options.Out = None) -> None:
    """Watch a crashed validator lose its reputation and earn it back, in about a minute."""
    run("recovery", out=out)

"""amends key"""

from amends.cli import options
from amends.cli.printing import say
from node.home import Home


def key(home: options.HomeDir) -> None:
    """Make a key in a folder, unless it has one, and print the public half."""
    own = Home(home)
    say((own.key() if own.key_file.exists() else own.create_key()).public.hex())

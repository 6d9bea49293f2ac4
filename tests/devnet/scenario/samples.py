"""Files that a scenario names: small ones of our own, and real ones where they are at hand."""

import json
from pathlib import Path

import pytest

from consensus.errors import InputError
from devnet.beside import Beside
from devnet.scenario.library import as_scenario
from devnet.scenario.validator_sets import read_members
from tests.processes import ROOT

REAL = ROOT.parent / "shared" / "data" / "real"
needs_real_data = pytest.mark.skipif(not REAL.exists(), reason="the real exports are not here")


def page(stakes, total=None, height=7):
    validators = [{"address": address, "voting_power": str(power)} for address, power in stakes]
    total = len(validators) if total is None else total
    return {"block_height": str(height), "validators": validators, "total": str(total)}


def enveloped(result):
    return {"jsonrpc": "2.0", "id": -1, "result": result}


class Folder:
    """Writes files, reads them as the product does, and keeps its warnings."""

    def __init__(self, path: Path):
        self.path = path
        self.warnings = []

    def write(self, name, content):
        text = content if isinstance(content, (str, bytes)) else json.dumps(content)
        (self.path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return self.path / name

    def members(self, *contents):
        paths = [self.write(f"set{index}", each) for index, each in enumerate(contents)]
        return read_members(paths, self.warnings.append)

    def powers(self, *contents):
        return {member.name: member.power for member in self.members(*contents)}

    def scenario(self, **keys):
        return as_scenario(
            {"heights": 5, **keys}, "s.toml", Beside(self.path, self.warnings.append)
        )

    def warned(self, words):
        return sum(words in warning for warning in self.warnings)


def refusal(action, *arguments, **keys):
    """The message, which is one line and ends in a fix."""
    with pytest.raises(InputError) as caught:
        action(*arguments, **keys)
    message = str(caught.value)
    assert message.isprintable() and "; " in message
    return message

"""The folder of a devnet that a Python program owns, and that ends with it."""

from pathlib import Path

from devnet.live.layout.folder import Folder


class ScratchFolder(Folder):
    """Its own files begin with an underscore, which keeps them apart from the homes."""

    @property
    def blueprint_file(self) -> Path:
        return self.path / "_blueprint.json"

    @property
    def code_folder(self) -> Path:
        return self.path / "_code"

    @property
    def failures_file(self) -> Path:
        """Why each node that stopped by itself did so."""
        return self.path / "_failures.json"

    def command(self, name: str) -> str:
        """Its user types no commands, and calls methods."""
        method = {"up": "start", "down": "stop"}.get(name, name)
        return f"Devnet.{method}()"

"""Where a devnet lies: its folder, its validators' homes and its ports."""

from pathlib import Path

DEFAULT_DIR = Path(".devnet")

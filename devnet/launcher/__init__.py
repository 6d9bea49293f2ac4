"""Running a devnet as real processes."""

from pathlib import Path

DEFAULT_DIR = Path(".devnet")

"""Running Python as a user would, in an interpreter of its own."""

import subprocess
import sys

from tests.processes import PATIENCE_SECONDS, ROOT


def python(*arguments, cwd=ROOT):
    """Returns what it printed. It must succeed, and say nothing on standard error."""
    command = [sys.executable, *map(str, arguments)]
    result = subprocess.run(
        command, cwd=cwd, capture_output=True, text=True, timeout=3 * PATIENCE_SECONDS
    )
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout

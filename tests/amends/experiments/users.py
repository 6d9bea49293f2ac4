"""What a user brings to an experiment."""

import subprocess
import sys
import textwrap
from concurrent.futures import Executor, Future

from tests.processes import PATIENCE_SECONDS, ROOT

SHORT = {"heights": 12, "fault": [{"kind": "crash", "nodes": ["node3"]}]}
SHORT_TOML = 'heights = 12\n[[fault]]\nkind = "crash"\nnodes = ["node3"]\n'
THREE_STRIKES = (ROOT / "examples/three_strikes.py").read_text()
REPORTS = ("summary.json", "runs.csv", "report.html")

# A policy that leans on its neighbours in each way that a copy could get wrong.
FOLDER = {
    "base.py": THREE_STRIKES,
    "limits.py": """
        import functools

        STRIKES = 1
        current = None

        def choose():
            global current
            current = strikes()

        @functools.cache
        def strikes():
            return globals()["STRIKES"]
    """,
    "parts/late.py": "EXTRA = 0",
    "mine.py": """
        import enum, functools, typing
        from dataclasses import dataclass

        import limits
        from base import ThreeStrikes

        class Mood(enum.Enum):
            CALM = 0
            CROSS = 1

        @dataclass
        class Margin(typing.Generic[typing.TypeVar("T")]):
            size: int = 0

        MOODS = {Mood.CALM, Mood.CROSS, "any", "other"}

        class Strict(ThreeStrikes):
            def __init__(self, validators, settings):
                from parts.late import EXTRA

                super().__init__(validators, settings)
                limits.choose()
                self.limit = limits.current + EXTRA + self.margin

            @functools.cached_property
            def margin(self):
                return Margin().size if Mood.CALM in MOODS and "a" in {"a", "b", "c"} else 9
    """,
    "enemy.py": """
        from __future__ import annotations

        from dataclasses import dataclass

        import amends

        @dataclass
        class Moody(amends.Adversary):
            share: float = 0

            def on_turn(self, me):
                return amends.SKIP if me.chance.random() < self.share else None
    """,
    "short.toml": SHORT_TOML,
    "enemy.toml": """
        heights = 12
        [[fault]]
        kind = "enemy:Moody"
        nodes = ["node3"]
        options = { share = "0.7" }
    """,
}


def lay_out(folder, files=FOLDER):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(textwrap.dedent(text))
    return folder


def python(*arguments, **options):
    """What it prints. It must succeed, and keep standard error empty."""
    done = subprocess.run(
        [sys.executable, "-B", *arguments],
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
        **options,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def reports_in(folder):
    return {name: (folder / name).read_bytes() for name in REPORTS}


class AtOnce(Executor):
    """Runs each job as it is submitted."""

    submitted = 0

    def submit(self, call):
        self.submitted += 1
        future = Future()
        future.set_result(call())
        return future

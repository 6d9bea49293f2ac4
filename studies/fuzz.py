"""Fuzz with coverage guidance: pip install atheris, then python -m studies.fuzz [SECONDS]"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["consensus"]):
    from studies.fuzz_target import Target


def main(seconds: str = "600") -> None:
    target = Target()
    with tempfile.TemporaryDirectory() as corpus:
        for number, frame in enumerate(target.corpus):
            Path(corpus, str(number)).write_bytes(frame)
        atheris.Setup([sys.argv[0], corpus, f"-max_total_time={int(seconds)}"], target.feed)
        atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])

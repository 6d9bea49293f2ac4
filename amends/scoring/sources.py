"""From what `amends score` is given to a log: a string of outcomes, CSV files, or commits."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from amends.scoring.commits.answers import WHAT_TO_GIVE, Answers
from amends.scoring.commits.history import History
from amends.scoring.commits.sets import read_sets
from amends.scoring.files import (
    batches_of_lines,
    check_encoding,
    files_in,
    is_large_json_lines,
    read_source,
)
from amends.scoring.logs.forms import UptimeLog
from amends.scoring.logs.pieces import Piece, joined
from amends.scoring.tracks import Log, Progress, Track, Warn, check_size, log_of
from consensus.errors import InputError, suggestion
from devnet.scenario import cometbft
from devnet.scenario.validator_sets import read_members

_JSON_OBJECT = re.compile(r'[\s\[]*\{\s*"')  # a log's title may start with a bracket too
_JSON_BELOW_TEXT = re.compile(r'(\n)\[?\{\s*"')
_CHARACTERS_SEARCHED = 4096
_STEPS_PER_FILE = 100


@dataclass
class Sources:
    arguments: Sequence[str]
    warn: Warn
    validators: Sequence[Path] = ()
    patterns: Sequence[str] = ()
    encoding: str | None = None

    def read(self, progress: Progress = lambda done, total: None) -> Log:
        if track := self._typed_outcomes():
            return self._log_of_tracks([track])
        check_encoding(self.encoding)
        files = files_in(map(Path, self.arguments))
        pieces: list[Piece] = []
        answers, json_file, outcomes = Answers(), None, 0

        def report(files_read: int, share: float) -> None:
            progress(int(_STEPS_PER_FILE * (files_read + share)), _STEPS_PER_FILE * len(files))

        for files_read, path in enumerate(files):
            if found := self._read_file(path, answers, partial(report, files_read)):
                pieces += found
                outcomes += sum(len(piece.outcomes) for piece in found)
                check_size(0, outcomes, path)
            else:
                json_file = path
            if pieces and json_file:
                raise InputError(
                    f"{json_file} is JSON and {pieces[0].source} is CSV; score commits and logs "
                    "apart, and give a validator set with --validators"
                )
            report(files_read, 1)
        return self._log_of_tracks(joined(pieces)) if pieces else self._log_of_commits(answers)

    def _typed_outcomes(self) -> Track | None:
        text = " ".join(self.arguments)
        if re.fullmatch(r"[01][01, ]*", text):
            return Track.counted("validator", [mark == "1" for mark in text if mark in "01"])
        if text.isdigit() and not os.path.exists(text):  # noqa: PTH110 (it may be too long for one)
            raise InputError(f"{text[:40]} holds more than 1 and 0; write outcomes such as 1011011")
        return None

    def _read_file(
        self, path: Path, answers: Answers, progress: Callable[[float], None]
    ) -> list[Piece]:
        """A log's pieces are returned. JSON is added to the answers."""
        texts: Iterable[str]
        if is_large_json_lines(path):
            texts = batches_of_lines(path, progress)
        elif _JSON_OBJECT.match(text := read_source(path, self.encoding, self.warn)):
            texts = [text]
        else:
            return self._pieces(text, path, progress)
        for text in texts:
            for answer in cometbft.answers(text, path):
                answers.add(answer)
        return []

    def _pieces(self, text: str, path: Path, progress: Callable[[float], None]) -> list[Piece]:
        if not text or text.isspace():
            raise InputError(f"{path} is empty; {WHAT_TO_GIVE}")
        try:
            return UptimeLog(text, str(path), self.patterns, self.warn, progress).pieces()
        except InputError:
            if cometbft.is_json(text) and text.rstrip().endswith(("]", "}")):
                raise InputError(f"{path}: this JSON holds no commit; {WHAT_TO_GIVE}") from None
            if found := _JSON_BELOW_TEXT.search(text, endpos=_CHARACTERS_SEARCHED):
                line = text.count("\n", 0, found.end(1)) + 1
                raise InputError(
                    f"{path} has JSON from line {line}, and other text above it; "
                    "delete all but the JSON"
                ) from None
            raise

    def _log_of_tracks(self, tracks: Sequence[Track]) -> Log:
        check_size(len(tracks), 0, self.arguments[-1])
        if not self.validators:
            return log_of(tracks)
        members = read_members(files_in(self.validators), self.warn)
        by_name = {member.name.casefold(): member.power for member in members}
        for track in tracks:
            if track.name.casefold() not in by_name:
                raise InputError(
                    f"the log has {track.name!r:.90}, and {self.validators[0]} does not; "
                    + suggestion(track.name, [member.name for member in members])
                )
        return log_of(tracks, {track.name: by_name[track.name.casefold()] for track in tracks})

    def _log_of_commits(self, answers: Answers) -> Log:
        if not answers.commits and answers.pages:
            page = cometbft.as_page(answers.pages[0])
            raise InputError(
                f"{page.place} is an answer to /validators, which holds no votes; give it with "
                f"--validators, and score the answer to /commit?height={page.height}"
            )
        if not answers.commits:
            raise InputError(
                f"{self.arguments[0]} holds no signature, as in a chain's first block; "
                "give later blocks too"
            )
        if self.patterns:
            raise InputError("--columns picks the columns of a CSV log; leave it out for commits")
        sets = read_sets(files_in(self.validators), answers.pages, self.warn)
        return History(answers, sets, self.warn).log()

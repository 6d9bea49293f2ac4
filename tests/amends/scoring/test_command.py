import json
import os
import pty
import subprocess
import tracemalloc
from contextlib import suppress

import pytest

from amends.cli.commands import score as score_command
from amends.scoring.names import shown_names
from amends.scoring.plots import board_figure
from amends.scoring.scores import Scoreboard
from amends.scoring.sources import Sources
from amends.scoring.tracks import Track, log_of
from consensus.names import short_names
from consensus.reputation import Settings
from node.errors import Failure
from tests.amends.scoring.comet import B, C, D, summary_of
from tests.processes import AMENDS, PATIENCE_SECONDS, ROOT, amends


def wide_log(path, validators, rounds, misses=lambda validator, round: False):
    rows = [["round", *(f"v{each}" for each in range(validators))]]
    for round in range(1, rounds + 1):
        rows.append([round, *(int(not misses(each, round)) for each in range(validators))])
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


def on_a_terminal(*arguments):
    ours, theirs = pty.openpty()
    command, shown = [*AMENDS, *map(str, arguments)], b""
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, cwd=ROOT, env=environment):
        os.close(theirs)
        with suppress(OSError):  # which is how a terminal ends
            while chunk := os.read(ours, 65536):
                shown += chunk
    os.close(ours)
    return shown.decode()


def test_a_string_of_outcomes_gives_the_papers_figures():
    rows = json.loads(amends("score", "1011011", "--policy", "paper", "--json").stdout)
    assert [f"{row['weight']:.2f}" for row in rows] == "0.50 0.40 0.48 0.53 0.52 0.56 0.63".split()  # noqa: SIM905
    assert [row["eligible"] for row in rows] == [True, False, False, True, True, True, True]


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")]
)
def test_a_plot_is_written_and_names_stay_text(tmp_path, suffix, start):
    (tmp_path / "log.csv").write_text("round,$\\bad{$,\x1b[31m[red]\n1,1,0\n2,0,1\n")
    printed = amends("score", tmp_path / "log.csv", "--plot", tmp_path / f"plot.{suffix}").stdout
    assert (tmp_path / f"plot.{suffix}").read_bytes().startswith(start)
    assert "\\x1b[31m[red]" in printed


def test_json_is_utf8_whatever_the_locale(tmp_path):
    (log := tmp_path / "log.csv").write_text("round,José\n1,yes\n", encoding="utf-8")
    ascii_only = {**os.environ, "PYTHONIOENCODING": "ascii"}
    (row,) = json.loads(amends("score", log, "--json", env=ascii_only, encoding="utf-8").stdout)
    assert row["validator"] == "José"


def test_the_table_keeps_its_layout():
    assert amends("score", "10", "--policy", "cosmos").stdout == (
        "validator  round  outcome  rate  degree  weight  eligible  label\n"
        "validator  1      1        -     -       1.00    yes       trusted\n"
        "validator  2      0        -     -       1.00    yes       trusted\n"
    )


def test_json_in_many_batches_is_one_list(tmp_path):
    printed = amends("score", wide_log(tmp_path / "log.csv", 3, 3000), "--json").stdout
    rows = json.loads(printed)
    assert printed == json.dumps(rows, indent=2) + "\n"
    assert [(row["validator"], row["round"]) for row in rows] == [
        (f"v{each}", round) for each in range(3) for round in range(1, 3001)
    ]


def test_the_summary_says_who_went_out_when_and_for_how_long(tmp_path):
    def misses(validator, round):
        return validator == 1 and (20 <= round < 30 or round > 90)

    log = wide_log(tmp_path / "log.csv", 2, 100, misses)
    out = [
        row["round"]
        for row in json.loads(amends("score", log, "--json").stdout)
        if not row["eligible"]
    ]
    early, late = [each for each in out if each < 90], [each for each in out if each > 90]
    steady, flaky = json.loads(amends("score", log, "--summary", "--json").stdout)
    assert [steady[key] for key in ("validator", "rounds", "missed", "excluded")] == [
        "v0",
        100,
        0,
        0,
    ]
    assert flaky == {
        "validator": "v1",
        "rounds": 100,
        "missed": 20,
        "excluded": len(out),
        "excluded_at_end": True,
        "exclusions": [
            {"first": own[0], "last": own[-1], "rounds": len(own)} for own in (early, late)
        ],
    }
    _, first_row, _, _, total = amends("score", log, "--summary").stdout.splitlines()
    assert first_row.startswith("v1 ")
    assert first_row.endswith(f"{early[0]}-{early[-1]} ({len(early)}), {late[0]}-100 ({len(late)})")
    assert total == "Excluded at some time: 1 of 2. At the end: 1."


def test_the_summary_of_commits_shows_turns_and_shortens_names_for_people_only(scoring, chain):
    commits = scoring.save("commits.json", chain.grow().grow(round=1, nil=[D]).commits())
    sets = scoring.save("set.json", [chain.validators(100)])
    arguments = ("score", commits, "--validators", sets, "--summary", "--set", "miss_penalty=9")
    result = amends(*arguments)
    assert result.stderr == ""
    assert "Failed rounds: 1, at 1 height." in result.stdout
    assert result.stdout.splitlines()[-1].split() == ["101", "1", *short_names([C, B])]
    rows = {row["validator"]: row for row in json.loads(amends(*arguments, "--json").stdout)}
    assert (rows[B]["missed_turns"], rows[D]["nil_votes"], rows[D]["power"]) == (1, 1, 10)
    assert B not in amends("score", commits).stdout


@pytest.mark.parametrize(("bad_round", "excluded"), [(2, 2), (20, 0)])
def test_under_adaptive_one_miss_excludes_only_at_the_start_of_a_log(bad_round, excluded):
    track = Track.counted("a", [round != bad_round for round in range(1, 40)])
    assert summary_of(log_of([track]))["a"].excluded == excluded


def test_too_little_memory_is_said_in_one_line(monkeypatch):
    monkeypatch.setattr(score_command, "Scoreboard", lambda *_, **__: bytearray(2**62))
    with pytest.raises(Failure, match="out of memory"):
        score_command.score(["101"])


def test_names_are_shortened_as_everywhere_else():
    names = ["short", *(f"cosmosvaloper1{middle}qqqqqqqq{end}" for middle in "ab" for end in "xy")]
    assert list(map(shown_names(names).get, names)) == short_names(names)


def test_a_terminal_gets_a_bar_and_after_a_long_table_a_pointer_to_the_summary(tmp_path):
    log = wide_log(tmp_path / "log.csv", 3, 100)
    shown = on_a_terminal("score", log)
    assert "Scoring" in shown
    assert "300 rows; --summary" in shown.splitlines()[-1]
    assert "--summary" not in on_a_terminal("score", "101")
    assert amends("score", log).stderr == ""


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_closed_pipe_ends_it_quietly(tmp_path, options):
    command = [*AMENDS, "score", wide_log(tmp_path / "log.csv", 10, 2000), *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, cwd=ROOT) as run:
        assert run.stdout.readline()
        run.stdout.close()
        assert run.wait(PATIENCE_SECONDS) == 1
        assert run.stderr.read() == b""


def test_an_outcome_takes_so_little_memory_that_a_log_at_the_limit_fits_in_1_gb(tmp_path):
    def peak_bytes(rounds):
        path = wide_log(tmp_path / "log.csv", 100, rounds)
        tracemalloc.start()
        try:
            board = Scoreboard(Sources([str(path)], print).read(), "round-robin", Settings())
            assert sum(1 for _ in board.scores()) == 100 * rounds
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert (peak_bytes(600) - peak_bytes(300)) / 30_000 * 2**25 < 0.8e9


def test_a_large_set_is_drawn_with_the_worst_first_and_no_miss_lost():
    tracks = [Track.counted(f"v{each}", [True] * 1200) for each in range(68)]
    tracks.append(Track.counted("once", [round != 700 for round in range(1200)]))
    tracks.append(Track("$late\\{$", range(601, 1201), bytes(600)))
    figure = board_figure(Scoreboard(log_of(tracks), "cosmos", Settings()), None)
    figure.draw_without_rendering()
    stripes = figure.axes[1]
    names = [label.get_text() for label in stripes.get_yticklabels()]
    assert (len(names), names[:3]) == (70, ["$late\\{$", "once", "v0"])
    late, once, *steady = stripes.collections[0].get_array().tolist()
    assert late == [0] * 300 + [2] * 25 + [3] * 275  # no outcome, then missing, then jailed
    assert once == [1] * 350 + [2] + [1] * 249
    assert steady == [[1] * 600] * 68


def test_a_set_too_large_for_stripes_is_drawn_in_part_and_says_so():
    tracks = [Track.counted(f"v{each}", [each != 299]) for each in range(300)]
    stripes = board_figure(Scoreboard(log_of(tracks), "adaptive", Settings()), 0.5).axes[1]
    assert stripes.get_title("left").startswith("256 of 300 validators")
    assert stripes.get_yticklabels()[0].get_text() == "v299"

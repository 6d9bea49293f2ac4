import json
import os

import pytest

from amends.scoring.scores import read_tracks
from amends.scoring.uptime_log import Track, parse_log
from consensus.errors import InputError
from tests.processes import amends

LONG = "round,validator,outcome\n1,Zoë,1\n2,Zoë,0\n1,bo,0\n2,bo,1\n"
TRACKS = [Track("bo", 1, [False, True]), Track("Zoë", 1, [True, False])]


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        LONG.replace(",", ";"),
        LONG.replace(",", "\t"),
        "sep=;\n" + LONG.replace(",", " ; "),
        "Uptime, by round and validator\n\n" + LONG.replace("\n", "\n,,\n"),
        "Outcome,Note,HEIGHT,Validator,\nYes,,2.0,BO\nmissed,,2,Zoë\nSIGNED,x,1,Zoë\nfalse,,1,bo\n",
        "round,Zoë,bo\n2,0,1\n1,1,0\n",
        '"bo";"Height";"Zoë";\n"no";"1";"TRUE";\n"yes";"2";"FALSE";\n',
        "Our log\nZoë,bo\n1,0\n0,1\n",
        LONG.replace("1,bo", "round,validator,outcome\n1,bo\xa0"),
    ],
)
def test_every_form_of_a_log_reads_alike(text):
    assert parse_log(text, "log.csv") == TRACKS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_encoding_reads_alike_and_a_guess_is_said(tmp_path, encoding):
    (tmp_path / "log.csv").write_bytes(LONG.replace("\n", "\r\n").encode(encoding))
    warnings = []
    assert read_tracks(str(tmp_path / "log.csv"), None, warnings.append) == TRACKS
    assert len(warnings) == (encoding == "cp1252")


def test_a_stray_byte_in_utf_8_is_named_and_does_not_turn_it_into_a_code_page(tmp_path):
    (tmp_path / "log.csv").write_bytes(LONG.encode() + b"3,b\xff,1")
    with pytest.raises(InputError, match="line 6: not valid text"):
        read_tracks(str(tmp_path / "log.csv"), None, print)


def test_another_code_page_can_be_named(tmp_path):
    (tmp_path / "log.csv").write_bytes("height,Иван\n999,1\n1 000,0\n".encode("cp1251"))
    assert read_tracks(str(tmp_path / "log.csv"), "cp1251", print) == [Track("Иван", 999, [1, 0])]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG + "4,bo,1", "line 6: bo has a gap: round 3 is missing"),
        (LONG + "\n2,BO,1", r"line 7: BO has a duplicate of round 2 \(line 5\)"),
        (LONG + "3,bo,maybe", "line 6: bo has the unknown outcome 'maybe'"),
        (LONG + "3.5,bo,1", "line 6: the round is '3.5'"),
        (LONG + "3,,1", "line 6: the validator is blank"),
        ("round,a,b\n1,1,1\n2,1\n", "line 3: b has a gap"),
        ("round,a,A\n1,1,1\n", "line 1: two columns"),
        ("round,a\n1,1,0\n", "line 2: column 3 has no title"),
        ("round,validator\n1,a\n", "no column is outcome"),
        ("round,validator,outcome\n", "no outcomes"),
        ("1,a,1\n2,a,0\n", "no header"),
        ("", "no header"),
    ],
)
def test_a_flawed_log_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        parse_log(text, "log.csv")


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


def test_one_command_redraws_the_paper(tmp_path):
    printed = amends("paper", "--out", tmp_path).stdout
    assert "1,241 of 1,242 figures match" in printed
    assert {path.stem for path in tmp_path.iterdir()} == {
        "validators",
        "alpha",
        "curves",
        "uninorms",
    }


def test_json_is_utf8_whatever_the_locale(tmp_path):
    (log := tmp_path / "log.csv").write_text("round,José\n1,yes\n", encoding="utf-8")
    ascii_only = {**os.environ, "PYTHONIOENCODING": "ascii"}
    (row,) = json.loads(amends("score", log, "--json", env=ascii_only, encoding="utf-8").stdout)
    assert row["validator"] == "José"

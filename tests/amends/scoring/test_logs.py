import pytest

from amends.scoring import tracks
from amends.scoring.sources import Sources
from consensus.errors import InputError

LONG = "round,validator,outcome\n1,Zoë,1\n2,Zoë,0\n1,bo,0\n2,bo,1\n"
TRACKS = [("bo", 1, "01"), ("Zoë", 1, "10")]
HUB = (
    "block_num,stake_0,vote_0,stake_1,vote_1,stake_2,vote_2,missed_blocks\n"
    "9000,1,1,1500.5,1,0,1,0\n9001,1,0,1500.5,1,7,1,1\n9002,1,0,1501,0,7,1,2\n"
)
HUB_TRACKS = [("vote_0", 9000, "100"), ("vote_1", 9000, "110"), ("vote_2", 9000, "111")]


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def read(tmp_path, monkeypatch, warnings):
    """Each validator's name, first round and outcomes. The files are 1.csv, 2.csv and so on."""
    monkeypatch.chdir(tmp_path)

    def read(*contents, **options):
        names = [f"{number}.csv" for number in range(1, len(contents) + 1)]
        for name, content in zip(names, contents, strict=True):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        log = Sources(names, warnings.append, **options).read()
        return [(name, rounds[0], "".join(map(str, own))) for name, rounds, own in log.tracks]

    return read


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
        "[2024] uptime\n" + LONG,
        LONG.replace("round", "Block Height"),
        "Zoë,bo,remarks\n1,0,slow disk\n0,1,\n",
        "epoch,slot,block_number,Zoë,bo\n7,40,1,1,0\n7,44,2,0,1\n",
        "round,Zoë,bo\n1.00E+00,1.00E+00,0.00E+00\n2.00E+00,0,1\n",
        "Our log\nZoë,bo\n1,0\n0,1\n",
        LONG.replace("1,bo", "round,validator,outcome\n1,bo\xa0"),
    ],
)
def test_every_form_of_a_log_reads_alike(read, text):
    assert read(text) == TRACKS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_encoding_reads_alike_and_a_guess_is_said(read, warnings, encoding):
    assert read(LONG.replace("\n", "\r\n").encode(encoding)) == TRACKS
    assert len(warnings) == (encoding == "cp1252")


def test_a_stray_byte_in_utf_8_is_named_and_does_not_turn_it_into_a_code_page(read):
    with pytest.raises(InputError, match="line 6: not valid text"):
        read(LONG.encode() + b"3,b\xff,1")


def test_another_code_page_can_be_named(read):
    content = "height,Иван\n999,1\n1 000,0\n".encode("cp1251")
    assert read(content, encoding="cp1251") == [("Иван", 999, "10")]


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
        ("", "1.csv is empty"),
        ('HTTP/1.1 200 OK\n\n{\n "result": {}}', "JSON from line 3, and other text above it"),
        ("round,a,b\n1,1,1\n2,1,11\n", "line 3: b has the unknown outcome '11'.*--columns"),
        ("round,a\n1,up\n2,down\n", "no outcome in the column a; write 1/0"),
        ("round,a\n1.23457E+07,1\n1.23457E+07,1\n", r"line 2: the round 1.23457E\+07 has lost"),
        ("round,validator,outcome\n1.2E+07,a,1\n", "line 2: .* has lost digits"),
        ("round,a\n1.0015E+03,1\n", "write a whole number"),
        ("round,a\n1.00000000000000000001E+20,1\n", "write a whole number"),
        ('{"uptime": [1, 0]}', "1.csv: this JSON holds no commit"),
        ("[\n1,\n0\n]", "1.csv: this JSON holds no commit"),
        ('{"result": {"signed_h', "line 1, column 13: not valid JSON"),
    ],
)
def test_a_flawed_log_is_refused_with_its_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("title", ["block", "block_num", "BlockNumber", "block height", "slot"])
def test_the_usual_titles_of_the_height_are_known(read, warnings, title):
    assert read(f"{title},a\n0,1\n1,0\n2,1\n") == [("a", 0, "101")]
    assert warnings == []


def test_a_validator_may_be_called_like_a_height(read):
    assert read("round,block\n5,1\n") == [("block", 5, "1")]
    assert read("slot,a\n1,0\n1,1\n") == [("a", 1, "01"), ("slot", 1, "11")]


@pytest.mark.parametrize(
    ("rounds", "first"),
    [
        ("1.001E+03", 1001),
        ("1,001e3 1002", 1001),
        ("1.009E+03 1.01E+03", 1009),
        ("1E+03 1001", 1000),
    ],
)
def test_an_exact_exponent_is_a_number(read, rounds, first):
    rows = "".join(f"{round};1\n" for round in rounds.split())
    assert read("round;a\n" + rows) == [("a", first, "1" * len(rounds.split()))]


def test_a_column_with_no_outcome_is_skipped_with_a_warning(read, warnings):
    assert read("round,a,time,why,why\n1,1,10:00,,\n2,0,10:01,disk,\n") == [("a", 1, "10")]
    assert warnings == ["1.csv: skipped the columns time, why, why, with no outcome"]


def test_stakes_and_counts_are_not_taken_for_votes_though_they_hold_1_or_0(read, warnings):
    assert read(HUB) == HUB_TRACKS
    assert "skipped the column stake_1, with no outcome" in warnings[0]
    assert "skipped the columns stake_0, stake_2, missed_blocks" in warnings[1]
    assert read("block_num,stake_0,vote_0,missed_blocks\n5,1,0,1\n") == [("vote_0", 5, "0")]


def test_a_plain_log_keeps_a_validator_with_a_doubtful_name_and_says_so(read, warnings):
    assert read("round,a,stake1,stake.fish\n1,1,0,1\n") == [
        ("a", 1, "1"),
        ("stake.fish", 1, "1"),
        ("stake1", 1, "0"),
    ]
    assert [each.split(",")[0] for each in warnings] == ["1.csv: scored the column stake1"]


def test_patterns_pick_the_validators_and_overrule_their_titles(read, warnings):
    assert read(HUB, patterns=["VOTE_*"]) == HUB_TRACKS
    assert read(HUB, patterns=["vote_2", "stake_0"]) == [("stake_0", 9000, "111"), HUB_TRACKS[2]]
    assert read("round,[a],b\n1,1,0\n", patterns=["[a]"]) == [("[a]", 1, "1")]
    assert read(LONG, patterns=["z*"]) == TRACKS[1:]
    assert warnings == []


@pytest.mark.parametrize(
    ("text", "names"), [(HUB, "stake_0, vote_0, .* 3 more"), (LONG, "Zoë, bo")]
)
def test_a_pattern_that_fits_nothing_is_refused_with_what_there_is(read, text, names):
    with pytest.raises(InputError, match=f"fits --columns 'votes'; it has {names}"):
        read(text, patterns=["votes"])


def test_files_join_in_any_order_and_form(read):
    later = "height,BO,cy\n4,0,1\n3,1,1\n"
    assert read(later, LONG) == read(LONG, later) == [("bo", 1, "0110"), ("cy", 3, "11"), TRACKS[1]]


def test_a_round_in_two_files_is_refused_with_both_places(read):
    with pytest.raises(InputError, match=r"2.csv, line 2: bo .* round 1 \(1.csv, line 4\)"):
        read(LONG, "bo,cy\n1,1\n")


@pytest.mark.parametrize(
    ("limit", "contents", "message"),
    [
        ("MAX_TRACKS", ["round,a,b,c,d,e\n1,1,1,1,1,1\n"], "1.csv brings the validators over 4"),
        ("MAX_OUTCOMES", [LONG, "round,bo\n3,1\n"], "2.csv brings the outcomes over 4"),
    ],
)
def test_the_sizes_have_limits(read, monkeypatch, limit, contents, message):
    monkeypatch.setattr(tracks, limit, 4)
    with pytest.raises(InputError, match=message):
        read(*contents)


def test_a_set_gives_a_logs_ledger_its_powers(read, tmp_path):
    (stakes := tmp_path / "stakes.csv").write_text("name,power\nb,5\nA,7\nc,6\n")
    read("round,a,b\n1,1,1\n")
    (cohort,) = Sources(["1.csv"], print, [stakes]).read().cohorts
    assert cohort.powers == [7, 5]
    with pytest.raises(InputError, match=r"the log has 'd', and .*stakes.csv does not"):
        read("round,a,d\n1,1,1\n", validators=[stakes])

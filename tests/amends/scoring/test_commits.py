import base64
import json

import pytest

from amends.scoring import files
from amends.scoring.scores import Scoreboard
from consensus.errors import InputError
from consensus.reputation import Settings, score
from tests.amends.scoring.comet import A, B, C, D, E, outcomes_of, summary_of
from tests.processes import ROOT

REAL = ROOT.parent / "shared" / "data" / "real"
needs_real_data = pytest.mark.skipif(not REAL.exists(), reason="the real answers are not here")
OUTCOMES = {A: "111", B: "111", C: "110", D: "101"}


@pytest.fixture
def three(chain):
    return chain.grow().grow(absent=[D]).grow(nil=[C])


def signatures(answer):
    return answer["result"]["signed_header"]["commit"]["signatures"]


@needs_real_data
def test_celestias_commit_is_named_and_weighed_by_its_set(scoring):
    validators = REAL / "celestia-testnet-validators.json"
    log = scoring.read(REAL / "celestia-testnet-commit.json", validators=[validators])
    rows = summary_of(log)
    addresses = [
        each["address"] for each in json.loads(validators.read_text())["result"]["validators"]
    ]
    assert (len(rows), sum(row.missed == 0 for row in rows.values())) == (100, 98)
    missed = {name: row.nil_votes for name, row in rows.items() if row.missed}
    assert missed == {addresses[43]: 1, addresses[62]: 0}
    assert [name for name, row in rows.items() if row.proposed] == [addresses[33]]
    assert sum(log.cohorts[0].powers) == sum(row.power for row in rows.values()) == 367_767_574
    assert (log.setbacks, scoring.warnings) == ([], [])


@needs_real_data
def test_celestias_block_shows_37_of_100_absent_at_the_height_before(scoring):
    log = scoring.read(REAL / "celestia-block.json")
    assert {tuple(track.rounds) for track in log.tracks} == {(8_880_519,)}
    absent = [name for name, outcome in outcomes_of(log).items() if outcome == "0"]
    assert (len(log.tracks), len(absent)) == (100, 37)
    assert all(name.startswith("unnamed-") for name in absent)
    assert not any(row.proposed for row in summary_of(log).values())
    (warning,) = scoring.warnings
    assert "37 absent validators" in warning
    assert "/validators?height=8880519" in warning


@needs_real_data
@pytest.mark.parametrize(
    ("validators", "message"),
    [
        ("celestia-testnet-validators.json", "does not fit the commit of height 8880519: place 1"),
        ("berachain-validators-page1.json", "30 of 141"),
        ("aptos-validators.csv", "it has 178 validators, not 100"),
    ],
)
def test_a_real_set_of_another_chain_is_refused(scoring, validators, message):
    with pytest.raises(InputError, match=message):
        scoring.read(REAL / "celestia-block.json", validators=[REAL / validators])


@pytest.mark.parametrize(
    "reshape",
    [
        lambda answers: answers,
        lambda answers: [answers],
        lambda answers: answers[::-1] + answers,
        lambda answers: [each["result"] for each in answers],
        lambda answers: [each["result"]["signed_header"] for each in answers],
        lambda answers: [each["result"]["signed_header"]["commit"] for each in answers],
    ],
    ids=["lines", "list", "backwards and twice", "no envelope", "signed headers", "bare commits"],
)
def test_every_form_of_the_answers_reads_alike(scoring, three, reshape):
    assert scoring.outcomes(reshape(three.commits())) == OUTCOMES
    assert scoring.warnings == []


def test_a_blocks_commit_is_for_the_height_before_and_its_proposer_is_not(scoring, three):
    three.grow()
    log = scoring.log([three.block(height) for height in range(100, 104)])
    assert outcomes_of(log) == OUTCOMES
    assert list(log.tracks[0].rounds) == [100, 101, 102]
    assert summary_of(log) == summary_of(scoring.log(three.commits()[:3]))


def test_the_gateways_spelling_is_read(scoring, three):
    flags = {1: "ABSENT", 2: "COMMIT", 3: "NIL"}
    for answer in (answers := three.commits()):
        for each in signatures(answer):
            each["block_id_flag"] = f"BLOCK_ID_FLAG_{flags[each['block_id_flag']]}"
            address = base64.b64encode(bytes.fromhex(each["validator_address"])).decode()
            each["validator_address"] = address or None
    assert scoring.outcomes(answers) == OUTCOMES


def test_a_folder_may_hold_the_commits_and_their_set(scoring, chain):
    chain.grow(2, absent=[D])
    scoring.save("dump/commit?height=100", [chain.commit(100)])
    scoring.save("dump/101.JSON", [chain.commit(101)])
    scoring.save("dump/set.json", [chain.validators(100)])
    scoring.save("dump/README.md", ["Fetched on Monday"])
    assert outcomes_of(scoring.read(scoring.folder / "dump"))[D] == "00"


def test_lines_beyond_the_limit_of_a_file_are_read_in_batches(scoring, chain, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 2000)
    monkeypatch.setattr(files, "_BATCH_BYTES", 1500)
    answers = chain.grow(19).grow(absent=[D]).commits()
    assert scoring.outcomes(answers)[D] == "1" * 19 + "0"
    with pytest.raises(InputError, match="line 21: this JSON holds no commit"):
        scoring.log([*answers, {"status": "ok"}])


def test_the_settled_commit_wins_over_the_one_that_a_node_saw(scoring, three):
    seen = three.commit(101)
    seen["result"]["canonical"] = False
    signatures(seen)[3] = {"block_id_flag": 2, "validator_address": D}
    assert scoring.outcomes([seen, *three.commits()]) == OUTCOMES
    assert scoring.outcomes([*three.commits(), seen]) == OUTCOMES
    seen["result"]["canonical"] = True
    with pytest.raises(InputError, match="different commits for height 101"):
        scoring.log([*three.commits(), seen])


def test_missing_heights_are_said_and_not_made_up(scoring, chain):
    chain.grow(10)
    log = scoring.log([chain.commit(height) for height in (109, 100, 101)])
    assert list(log.tracks[0].rounds) == [100, 101, 109]
    assert "no commit for 7 of the heights from 100 to 109, first for 102" in scoring.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"block_id_flag": 3', '"block_id_flag": 7', "signature 3 of height 102 has the block_id"),
        (f'"validator_address": "{C}"', '"validator_address": ""', "no validator_address"),
        (f'"validator_address": "{C}"', f'"validator_address": "{A}"', "a duplicate"),
        (f'"validator_address": "{C}"', f'"validator_address": "{E}"', "validators_hash of"),
        (f'"validator_address": "{C}"', '"validator_address": "\\ud800"', "not valid"),
        ('"round": 0', '"round": -1', r"not a commit .*commit\.round"),
        ('"signatures"', '"precommits"', "missing required field `signatures`"),
        ('"test"', '"other"', "one chain at a time"),
        ('"result"', '"error": {"data": "height 102 is not available"}, "x"', "not available"),
    ],
)
def test_a_flawed_answer_is_refused_with_its_line(scoring, three, old, new, message):
    *sound, last = three.commits()
    with pytest.raises(InputError, match=rf"commits\.jsonl, line 3.*{message}"):
        scoring.log([*sound, json.loads(json.dumps(last).replace(old, new))])


def test_what_holds_no_votes_is_refused_with_the_fix(scoring, three):
    with pytest.raises(InputError, match=r"give it with --validators, .* /commit\?height=101"):
        scoring.log([three.validators(101)])
    with pytest.raises(InputError, match="no signature, as in a chain's first block"):
        scoring.log([three.block(100)])
    with pytest.raises(InputError, match="this JSON holds no commit"):
        scoring.log([{"result": {"block_id": {}, "block": None}}])
    (log := scoring.folder / "log.csv").write_text("round,a\n1,1\n")
    with pytest.raises(InputError, match="score commits and logs apart"):
        scoring.read(log, scoring.save("commits.json", three.commits()))


@pytest.mark.parametrize("policy", ["adaptive", "paper"])
def test_each_is_scored_on_its_own_heights_as_the_set_changes(scoring, chain, policy):
    chain.grow(3).grow(2, absent=[C])
    chain.change({C: 0, E: 35})
    chain.grow(nil=[E]).grow(3)
    chain.change({C: 90, D: 0})
    chain.grow(2).grow(absent=[B])
    log = scoring.log(chain.commits())
    assert outcomes_of(log) == {
        A: "1" * 12,
        B: "1" * 11 + "0",
        C: "11100111",
        D: "1" * 9,
        E: "0111111",
    }
    assert list(log.tracks[2].rounds) == [100, 101, 102, 103, 104, 109, 110, 111]
    scores = list(Scoreboard(log, policy, Settings()).scores())
    for name, _, outcomes in log.tracks:
        alone = [standing.weight / 1e9 for standing in score(outcomes, policy)]
        assert [row.weight for row in scores if row.validator == name] == alone


def test_a_newcomer_is_judged_among_the_whole_set(scoring, chain):
    chain.grow().change({E: 5})
    chain.grow().grow(5, absent=[E])
    (exclusion,) = summary_of(scoring.log(chain.commits()), "aptos")[E].exclusions
    assert exclusion.first == 106  # its fifth miss, in a set of five

import json

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from consensus.limits import MAX_TOTAL_POWER
from devnet.scenario.listings import Listing, as_members
from devnet.scenario.members import Member, check_names
from devnet.scenario.validator_sets import read_members
from tests.chains import Forge
from tests.devnet.scenario.samples import REAL, enveloped, needs_real_data, page, refusal

LISTED = [
    {"address": "AA", "power": "10", "name": "alice"},
    {"address": "BB", "power": "30", "name": ""},
]


def stakes(*cells):
    return "name;stake\n" + "".join(f"v{index};{cell}\n" for index, cell in enumerate(cells))


@needs_real_data
def test_the_celestia_set_is_read_in_its_own_order_whole_or_in_pages(folder):
    path = REAL / "celestia-testnet-validators.json"
    members = read_members([path], folder.warnings.append)
    powers = [member.power for member in members]
    assert (len(powers), sum(powers), folder.warnings) == (100, 367_767_574, [])
    assert 3 * sum(powers[:5]) > sum(powers)
    whole = json.loads(path.read_text())["result"]
    assert [each.name for each in members] == [each["address"] for each in whole["validators"]]
    pages = [{**whole, "validators": whole["validators"][at : at + 30]} for at in (90, 0, 60, 30)]
    assert folder.members(*pages) == members


@needs_real_data
def test_one_page_of_berachain_is_not_taken_for_its_set():
    message = refusal(read_members, [REAL / "berachain-validators-page1.json"], print)
    assert "30 of 141" in message and "height=6760022&per_page=100&page=N" in message


@needs_real_data
def test_the_aptos_table_keeps_every_digit_and_its_long_names(folder):
    path = REAL / "aptos-validators.csv"
    members = read_members([path], folder.warnings.append)
    total = sum(int(line.rpartition(",")[2]) for line in path.read_text().splitlines()[1:])
    assert len(members) == 178 and {len(member.name) for member in members} == {66}
    assert sum(member.power for member in members) == total > 2**53
    assert folder.warned("left out 8 of 186") == len(folder.warnings) == 1


@needs_real_data
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("celestia-testnet-commit.json", "an answer to /commit"),
        ("celestia-block.json", "an answer to /block"),
        ("server-outages.json", "no validator set"),
        ("aws-round-trips.csv", "no header with a column of stake"),
    ],
)
def test_other_real_files_are_not_taken_for_sets(name, words):
    assert words in refusal(read_members, [REAL / name], print)


def test_pages_may_be_in_several_files_or_in_one(folder):
    first, second = enveloped(page([("BB", 2**55 + 1)], 3)), page([("CC", 4), ("AA", 4)], 3)
    expected = [Member("BB", 2**55 + 1), Member("AA", 4), Member("CC", 4)]
    assert folder.members(second, first) == folder.members([first, second]) == expected
    assert (
        folder.members(f"{json.dumps(second)}\r\n{json.dumps(first)}".encode("utf-16")) == expected
    )


def test_the_gateway_of_the_cosmos_sdk_counts_its_pages_too(folder):
    answer = page([("cosmosvalcons1a", 5)])
    del answer["total"]
    assert "1 of 180" in refusal(folder.members, {**answer, "pagination": {"total": "180"}})


@pytest.mark.parametrize(
    "genesis",
    [
        {"genesis_time": "2024", "validators": LISTED},
        enveloped({"genesis": {"genesis_time": "2024", "validators": LISTED}}),
        {"genesis_time": "2024", "consensus": {"validators": LISTED}},
    ],
)
def test_a_genesis_file_gives_monikers_or_else_addresses(folder, genesis):
    assert folder.members(genesis) == [Member("alice", 10), Member("BB", 30)]


def test_our_own_genesis_file_is_read_with_powers_or_without(folder):
    genesis = msgspec.to_builtins(Forge().genesis)
    genesis["validators"][1]["power"] = 7
    assert list(folder.powers(genesis).values()) == [1, 7, 1, 1]
    for each in genesis["validators"]:
        del each["power"]
    assert folder.powers({**genesis, "version": 1}) == {f"node{index}": 1 for index in range(4)}


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        ([page([("A", 1)], 2), page([("B", 1)], 2, height=8)], "set1: this page is of height 8"),
        ([page([("A", 1)], 300)], "300 validators, and the limit is 256"),
        ([[page([("A", 1)])] * 1001], "over 1,000 pages"),
        ([{"validators": [], "app_state": {"genutil": {"gen_txs": [{}]}}}], "in its gentxs"),
        ([{"genesis_time": "2024", "validators": None}], "lists no validators"),
        ([{"validators": [{"name": "a"}]}], "validator 1: power is missing"),
        ([{"validators": ["a"]}], "validator 1 is 'a'"),
        ([{"validators": [{"tokens": "5"}], "pagination": {}}], "the Cosmos SDK's API"),
        ([{"signed_header": {}}], "an answer to /commit"),
        ([{"name": "left-pad"}], "no validator set"),
        ([page([("A", 1)]), {"validators": LISTED}], "set1 is no page"),
        ([stakes(1), stakes(2)], "set0 is no page"),
        ([], "0 files"),
        ([" \n"], "is empty"),
        (["<html>502</html>"], "is not JSON"),
        (["name,holdings\na,5"], "no header with a column of stake"),
        ([stakes()], "no validator with any stake"),
        ([stakes(0, "")], "no validator with any stake"),
        ([stakes(*[1] * 257)], "257 validators, and the limit is 256"),
        (["name,stake,weight\na,5,6"], "line 1: both 'stake' and 'weight'"),
        (["name,stake\na,1,234"], "line 2: more cells"),
        (["address,stake\nAA,1\nAA,1"], "line 3: 'AA' is also on line 2"),
        (["name,stake,region\na,1,\x1b[31m"], "line 2: '\\x1b[31m' cannot be a region"),
        ([stakes(5, -5)], "line 3: '-5' is no number"),
        ([stakes("1.2M")], "no number"),
        ([stakes("1e999")], "no number"),
        ([stakes("5%", "7")], "another unit"),
        ([stakes(900, "1.234")], "line 3: '1.234' may mean 1234 or 1.234"),
        ([stakes("1,234", "25,000")], "line 2: '1,234' may mean"),
        ([stakes("1.5", "2,5")], "another decimal mark"),
    ],
)
def test_a_wrong_set_is_refused_with_its_place_and_cause(folder, contents, words):
    assert words in refusal(folder.members, *contents)


@pytest.mark.parametrize(
    "text",
    [
        "name,power\na,20\nb,10",
        "Moniker;Voting Power (ATOM);Voting Power %\r\na;20;66,7\r\nb;10;33,3\r\n;;\r\n",
        "Validators in May\n\nrank\tvalidator\ttokens\n1\ta\t20.00\n2\tb\t10",
        "id,name,stake,votingPower\n1,a,7,20\n2,b,7,10",
        "stake_weight,uuid,weight,\n20,a,20,\n10,b,10,",
        "name,stake\nTotal,30\na,20\nb,10\nexported by hand",
        "name,stake\na,20\nb,10\n,30",
        "name,stake\na,20 TIA\nnobody,0\nb,10 TIA\nnor this,n/a",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_is_read_however_its_columns_are_called_and_saved(folder, text, encoding):
    assert folder.powers(text.encode(encoding)) == {"a": 20, "b": 10}


def test_a_table_may_lack_names_or_stakes_and_may_give_regions(folder):
    assert folder.members("stake,region\n5,x\n6,") == [Member("node0", 5, "x"), Member("node1", 6)]
    assert folder.members("name,region\na,x") == [Member("a", 1, "x")]
    assert folder.warned("a power of 1") == 1


def test_a_validator_that_is_merely_called_sum_stays(folder):
    assert folder.powers("name,stake\na,4\nb,4\nSum,5") == {"a": 4, "b": 4, "Sum": 5}


@pytest.mark.parametrize(
    ("cells", "powers", "warning"),
    [
        (["1,234", "1,234,567"], [1234, 1234567], None),
        (["1.234", "1.234.567"], [1234, 1234567], None),
        (["1 234", "1'234", "12,34,567"], [1234, 1234, 1234567], None),
        ([2**53 + 1, 3], [2**53 + 1, 3], None),
        (["1.234", "0.5"], [1234, 500], "multiplied by 1,000"),
        (["1.234", "2,5"], [12340, 25], "multiplied by 10"),
        (["44.7%", "55.3%"], [447, 553], "multiplied by 10"),
        ([32 * 10**18, 64 * 10**18, 1], [32 * 10**16, 64 * 10**16, 1], "divided by 100"),
        (["8.54607E+14", 7], [854607 * 10**9, 7], "lost digits, as 8.54607E+14 on line 2"),
        (["8,546E+14", 7], [8546 * 10**11, 7], "lost digits"),
    ],
)
def test_stakes_become_exact_powers_or_a_warning_says_how_not(folder, cells, powers, warning):
    assert list(folder.powers(stakes(*cells)).values()) == powers
    others = [each for each in folder.warnings if "halt the chain" not in each]
    assert [warning in each for each in others] == ([True] if warning else [])


@given(st.lists(st.decimals(min_value="1e-18", max_value="1e30", places=18), min_size=1))
def test_scaled_powers_fit_and_keep_their_shares(amounts):
    listings = [Listing("", "", each) for each in amounts]
    powers = [each.power for each in as_members(listings, "f", lambda _: None)]
    assert sum(powers) <= MAX_TOTAL_POWER
    for amount, power in zip(amounts, powers, strict=True):
        assert power / sum(powers) == pytest.approx(float(amount / sum(amounts)), abs=1e-12)


def test_monikers_become_names_by_one_rule_and_with_one_warning(folder):
    names = {
        "Zürich Staking 🚀": "Zurich-Staking",
        "a b": "a-b-2",
        "a-b": "a-b",
        "A-B-twin": "A-B-twin-2",
        "验证者": "ADDR4",
        "../../etc": "etc",
        "x" * 90: "x" * 80,
        "X" * 90: "X" * 76 + "-2",
    }
    rows = [f"{moniker},ADDR{index},1" for index, moniker in enumerate(names)]
    assert list(folder.powers("\n".join(["moniker,address,power", *rows]))) == [*names.values()]
    assert folder.warned("changed 7 of 8 names") == len(folder.warnings) == 1


@given(st.lists(st.text() | st.sampled_from(["a", "A", "a-2", "a-twin", "node1"]), min_size=1))
def test_any_monikers_give_names_that_a_chain_accepts(monikers):
    warnings = []
    members = as_members([Listing(each, "", 1) for each in monikers], "f", warnings.append)
    check_names(members)
    assert len(members) == len(monikers) and all(map(str.isprintable, warnings))


def test_a_code_page_is_guessed_with_a_warning(folder):
    assert folder.powers("name,power\nZürich,5".encode("cp1252")) == {"Zurich": 5}
    assert folder.warned("read as Windows-1252") == 1


@pytest.mark.parametrize(("largest", "warnings"), [(99, 0), (100, 1)])
def test_a_validator_with_a_third_is_pointed_out(folder, largest, warnings):
    folder.members(stakes(largest, 70, 70, 60))
    assert folder.warned("v0 holds 33.3% of the power") == len(folder.warnings) == warnings

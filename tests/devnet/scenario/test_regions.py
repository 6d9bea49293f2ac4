import csv
from collections import Counter
from fractions import Fraction
from itertools import product
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devnet.scenario.matrices import read_matrix
from devnet.scenario.regions import BUNDLED_LATENCIES
from devnet.scenario.shares import divide
from tests.devnet.scenario.samples import REAL, needs_real_data, refusal

FULL = ",a,b,c\na,4,20,60\nb,20,6,100\nc,60,100,8\n"


def living_in(*regions):
    return [{"name": f"v{index}", "region": region} for index, region in enumerate(regions)]


def distances(folder, matrix, *regions):
    folder.write("m.csv", matrix)
    network = {"latency": "m.csv"}
    return folder.scenario(validator=living_in(*regions), network=network).distances_ms()


def error_of(powers, shares, places):
    held = Counter()
    for power, place in zip(powers, places, strict=True):
        held[place] += power
    return sum(
        (Fraction(held[place], sum(powers)) - Fraction(share, sum(shares))) ** 2
        for place, share in enumerate(shares)
    )


@needs_real_data
def test_the_real_matrix_is_read_as_it_is_and_the_bundled_one_has_its_figures():
    path = REAL / "aws-round-trips.csv"
    (_, *labels), *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
    codes = [label.split()[-1] for label in labels]
    figures = {
        row[0].split()[-1]: dict(zip(codes, map(float, row[1:]), strict=True)) for row in rows
    }
    trips = read_matrix(path, print).trips
    assert trips == figures == read_matrix(BUNDLED_LATENCIES["aws"], print).trips
    assert len(trips) == 21 and all(trips[code][code] > 0 for code in codes)
    assert (trips["af-south-1"]["ap-east-1"], trips["ap-east-1"]["af-south-1"]) == (302.56, 283.19)


def test_one_way_is_half_the_round_trip_of_the_senders_row(folder):
    regions = living_in("af-south-1", "AP-EAST-1", "Africa (Cape Town) af-south-1")
    scenario = folder.scenario(validator=regions, network={"latency": "aws"})
    assert scenario.regions() == ["af-south-1", "ap-east-1", "af-south-1"]
    assert scenario.distances_ms() == [[0, 151, 4], [142, 0, 142], [4, 151, 0]]


@pytest.mark.parametrize(
    "matrix",
    [
        FULL,
        FULL.replace("\n", ",\r\n"),
        FULL.removeprefix(","),
        "Round trips, May\n\nfrom;a;b;c\na;4,0;20,2;60\nb;19,8;6;100\nc;60;100;8",
        "ms\tC\tb\ta\na\t60 ms\t20 ms\t4 ms\nb\t100\t6\t20\nc\t8\t100\t60",
        ",a,b,c\na,4.001,20.123,60.456\nb,20.123,6.001,100.456\nc,60.456,100.456,8.001",
        ",a,b,c,note\na,4,20,60,checked\nb,20,6,100\nc,60,100,8\nmeasured in May",
        ",a,b,c\na,4,20,60\nb,,6,100\nc,,,8",
        ",a,b,c\na,0,0,0\nb,20,0,0\nc,60,100,0",
        ",a,b,c\na\nb,20\nc,60,100",
        ",b,c\na,20,60\nb,-,100",
        ",a,b,c,d\na,4,20,60,0\nb,20,6,100,\nc,60,100,8,0\nd,0,,0,0",
    ],
)
def test_a_matrix_gives_the_same_links_however_it_is_written(folder, matrix):
    assert distances(folder, matrix, "a", "b", "c") == [[0, 10, 30], [10, 0, 50], [30, 50, 0]]


def test_a_label_answers_whole_or_by_its_code_unless_two_share_that(folder):
    labels = ["AWS us-east-1", "Ali us-east-1", "Belgium (europe-west1)"]
    matrix = FULL.translate(dict(zip(b"abc", labels, strict=True)))
    assert distances(folder, matrix, "ali us-east-1", "europe-west1", labels[2])[0] == [0, 50, 50]
    assert "AWS us-east-1 or Ali us-east-1?" in refusal(distances, folder, matrix, "us-east-1")


def test_the_diagonal_is_within_a_region_and_is_assumed_with_a_warning_if_needed(folder):
    matrix = ",a,b\na,0,0.4\nb,0.4,10"
    assert distances(folder, matrix, "a", "b", "b") == [[0, 1, 1], [1, 0, 5], [1, 5, 0]]
    assert not folder.warned("assumed")
    assert distances(folder, matrix, "a", "a") == [[0, 1], [1, 0]]
    assert folder.warned("no round trip within a, so 2 ms is assumed") == 1


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        (FULL.replace("100", "0"), "no round trip from b to c"),
        (FULL.replace("60,100", "60,"), "no round trip from c to b"),
        (",a,b,c\na,4,20,60\nb,,6,\nc,,,8", "no round trip from b to c"),
        (FULL.replace("6,100", "6,-1"), "m.csv, line 3: '-1' is no number"),
        (FULL.replace("6,100", "6,1e9"), "line 3: '1e9' is no round trip"),
        (FULL.replace("6,100", "6,100us"), "line 3: '100us' is no round trip"),
        (FULL.replace("6,100", "6,1.234"), "line 3: '1.234' may mean"),
        (FULL.replace("6,100", "6,100,5"), "line 3: more figures"),
        (FULL + "b,1,2,3", "line 5: 'b' comes twice"),
        (FULL + ",1,2,3", "line 5: this row names no region"),
        (FULL.replace(",b,", ",,"), "column 3 names no region"),
        (FULL + "".join(f"r{index},1\n" for index in range(600)), "over 512 regions"),
        ("from,ms,to\na,20,b\na,60,c", "give a matrix"),
        ("from,to,ms\na,b,20\na,c,60", "matrix"),
        ("", "no matrix"),
    ],
    ids=lambda each: each[-25:],
)
def test_a_wrong_matrix_is_refused_when_the_scenario_is_read(folder, matrix, words):
    assert words in refusal(distances, folder, matrix, "a", "b", "c")


@pytest.mark.parametrize(
    ("network", "words"),
    [
        ({"latency": "aws"}, "node0 has no region"),
        ({"latency": "aws", "regions": {"eu-wset-1": 1}}, "did you mean eu-west-1?"),
        ({"latency": "aws", "regions": {"Tokyo": 1}}, "did you mean ap-northeast-1?"),
        ({"latency": "aws", "regions": {"eu-west-1": 1, "EU-WEST-1": 1}}, "twice"),
        ({"latency": "aws", "regions": {"eu-west-1": 0}}, "each share in regions is 0"),
        ({"latency": "aws", "regions": {"eu-west-1": -1}}, ">= 0"),
        ({"latency": "aws", "regions": {"eu-west-1": float("nan")}}, ">= 0"),
        ({"latency": "gcp"}, "no file and no bundled table"),
        ({"latency": "0.5s"}, 'write delay = "20ms"'),
        ({"latency": 50}, 'write delay = "20ms"'),
        ({"latency": "absent.csv"}, "absent.csv"),
        ({"latency": {}}, "is empty"),
        ({"latency": {"a": {"b": float("inf")}}}, "<= 120000"),
        ({"latency": {"a": {"a": 2}, "b": {}}, "regions": {"a": 1, "b": 1}}, "from a to b"),
        ({"regions": {"a\nb": 1}}, "cannot be a region"),
    ],
)
def test_a_wrong_network_is_refused_with_a_fix(folder, network, words):
    message = refusal(folder.scenario, network=network)
    assert message.startswith("s.toml") and words in message


def test_a_table_in_the_scenario_may_give_a_pair_once(folder):
    network = {"latency": {"a": {"b": 30}}}
    scenario = folder.scenario(validator=living_in("a", "b"), network=network)
    assert scenario.distances_ms() == [[0, 15], [15, 0]]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"network": {"regions": {"a": 1}}}, "without a latency"),
        ({"validator": living_in(*"abcd")}, "without a latency"),
        (
            {"network": {"latency": "aws", "regions": {"eu-west-1": 99, "sa-east-1": 1}}},
            "no validator is in sa-east-1",
        ),
        (
            {
                "validator": living_in(*["eu-west-1"] * 4),
                "network": {"latency": "aws", "regions": {"sa-east-1": 1}},
            },
            "is not used",
        ),
    ],
)
def test_regions_that_do_nothing_bring_a_warning(folder, keys, words):
    folder.scenario(**keys)
    assert folder.warned(words) == len(folder.warnings) == 1


def test_shares_place_plain_nodes_whatever_their_order_and_sum(folder):
    places = [
        folder.scenario(nodes=10, network={"latency": "aws", "regions": shares}).regions()
        for shares in (
            {"eu-west-1": 40, "us-east-2": 40, "sa-east-1": 20},
            {"sa-east-1": 0.1, "us-east-2": 0.2, "eu-west-1": 0.2, "us-west-1": 0},
        )
    ]
    assert places[0] == places[1]
    assert Counter(places[0]) == {"eu-west-1": 4, "us-east-2": 4, "sa-east-1": 2}


def test_shares_divide_only_those_that_name_no_region(folder):
    listed = [*living_in("c"), {"name": "small"}, {"name": "large", "power": 3}]
    scenario = folder.scenario(validator=listed, network={"regions": {"a": 75, "b": 25}})
    assert scenario.regions() == ["c", "b", "a"]


@given(
    st.lists(st.integers(1, 100), min_size=1, max_size=6).map(tuple),
    st.lists(st.integers(1, 100), min_size=1, max_size=3).map(tuple),
)
def test_no_division_of_a_small_set_is_nearer_to_the_shares(powers, shares):
    every_way = product(range(len(shares)), repeat=len(powers))
    least = min(error_of(powers, shares, places) for places in every_way)
    assert error_of(powers, shares, divide(powers, shares)) == least


@pytest.mark.parametrize("count", [40, 256])
def test_a_large_set_comes_within_half_a_point_of_each_share(count):
    chance, shares = Random(count), (447, 226, 169, 113, 45)
    powers = tuple(chance.randrange(10**14, 10**15) for _ in range(count))
    assert error_of(powers, shares, divide(powers, shares)) < 0.005**2

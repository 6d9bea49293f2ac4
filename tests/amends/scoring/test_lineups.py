import random

import pytest

from consensus.errors import InputError
from tests.amends.scoring.comet import A, B, C, Chain, D, E, outcomes_of


def test_an_absent_validator_is_named_by_another_commit_of_its_set(scoring, chain):
    chain.grow(2, absent=[C]).grow(absent=[D])
    assert scoring.outcomes(chain.commits()) == {A: "111", B: "111", C: "001", D: "110"}
    assert scoring.warnings == []


def test_one_that_never_signs_gets_a_placeholder_until_a_set_names_it(scoring, chain):
    chain.grow(3, absent=[C]).grow()
    commits = chain.commits()[:3]
    assert scoring.outcomes(commits)["unnamed-3@100"] == "000"
    assert "/validators?height=100 with --validators" in scoring.warnings[0]
    for height in (101, 103):
        assert scoring.outcomes(commits, [chain.validators(height)])[C] == "000"
        assert scoring.warnings == []


def test_an_absent_newcomer_is_not_taken_for_the_one_whose_place_it_took(scoring, chain):
    chain.grow(2).change({D: 0, E: 10})
    chain.grow(2, absent=[E])
    outcomes = scoring.outcomes(chain.commits(), [chain.validators(100)])
    assert (outcomes[D], outcomes["unnamed-4@102"]) == ("11", "00")
    outcomes = scoring.outcomes(chain.commits(), [chain.validators(100), chain.validators(103)])
    assert (outcomes[D], outcomes[E]) == ("11", "00")


def test_places_follow_the_powers(scoring, chain):
    chain.grow().grow(absent=[D]).change({D: 35})
    chain.grow(absent=[D]).grow(absent=[C])
    assert scoring.outcomes(chain.commits()) == {A: "1111", B: "1111", C: "1110", D: "1001"}


def test_where_each_height_has_its_own_set_a_place_is_named_from_both_sides(scoring, chain):
    for power, absent in enumerate([[D], [C, D], [C, D], [D]], start=41):
        chain.change({A: power})
        chain.grow(absent=absent)
    outcomes = scoring.outcomes(chain.commits())
    assert (outcomes[C], outcomes["unnamed-4@100"]) == ("1001", "0000")
    assert "/validators?height=100 and ?height=103" in scoring.warnings[0]
    sets = [chain.validators(100), chain.validators(103)]
    assert scoring.outcomes(chain.commits(), sets)[D] == "0000"


def test_one_that_is_absent_just_as_its_place_shifts_is_named_from_both_sides(scoring, chain):
    chain.grow().change({D: 25})
    chain.grow(absent=[C]).change({D: 11})
    outcomes = scoring.outcomes(chain.grow().commits())
    assert outcomes == {A: "111", B: "111", C: "101", D: "111"}


def test_no_outcome_is_ever_put_down_to_the_wrong_validator(scoring):
    for seed in range(100):
        draw = random.Random(seed)
        newcomers = (f"{draw.getrandbits(160):040X}" for _ in range(99))
        chain, truth = Chain({next(newcomers): draw.randint(1, 20) for _ in range(8)}), set()
        for _ in range(30):
            if draw.random() < 0.6:
                chain.change({draw.choice(list(chain.powers)): draw.randint(1, 20)})
            if draw.random() < 0.1:
                chain.change({draw.choice(list(chain.powers)): 0, next(newcomers): 9})
            chain.grow(absent=(absent := [name for name in chain.powers if draw.random() < 0.2]))
            truth |= {(name, chain.height, name not in absent) for name in chain.powers}
        tracks = scoring.log(chain.commits()).tracks
        found = {(name, *each) for name, *own in tracks for each in zip(*own, strict=True)}
        assert len(found) == len(truth)
        assert all(name.startswith("unnamed") and not voted for name, _, voted in found - truth)


def test_a_lone_block_takes_the_set_of_either_height(scoring, chain):
    chain.grow(absent=[B]).grow()
    for height in (100, 101):
        assert scoring.outcomes([chain.block(101)], [chain.validators(height)])[B] == "0"


@pytest.mark.parametrize("height", [100, 500])
@pytest.mark.parametrize(
    ("powers", "cause"),
    [
        ({A: 4, B: 3, C: 2}, "it has 3 validators, not 4"),
        ({A: 4, B: 3, C: 1, D: 2}, f"{D} is at place 3, not 4"),
        ({E: 4, B: 3, C: 2, D: 1}, f"place 1 holds {E}, not {A}"),
    ],
)
def test_a_set_that_does_not_fit_is_refused(scoring, chain, height, powers, cause):
    other = Chain(powers, first=height).grow()
    with pytest.raises(InputError, match=f"does not fit the commit of height 100: {cause}"):
        scoring.log(chain.grow(absent=[C]).commits(), [other.validators(height)])


def test_a_csv_of_addresses_or_a_genesis_file_names_the_absent(scoring, chain):
    commits = scoring.save("commits.json", chain.grow(absent=[C]).commits())
    rows = [f"{address.lower()},{power}\n" for address, power in chain.powers.items()]
    (table := scoring.folder / "set.csv").write_text("address,power\n" + "".join(rows[::-1]))
    listed = [
        {"name": f"node{power}", "address": address, "power": str(power)}
        for address, power in chain.powers.items()
    ]
    genesis = scoring.save("genesis.json", [{"genesis_time": "0", "validators": listed[::-1]}])
    for path in (table, genesis):
        log = scoring.read(commits, validators=[path])
        assert (outcomes_of(log)[C], log.cohorts[0].powers) == ("0", [40, 30, 20, 10])

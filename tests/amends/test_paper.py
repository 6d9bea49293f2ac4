from tests.processes import amends


def test_one_command_redraws_the_paper(tmp_path):
    printed = amends("paper", "--out", tmp_path).stdout
    assert "1,241 of 1,242 figures match" in printed
    assert {path.stem for path in tmp_path.iterdir()} == {
        "validators",
        "alpha",
        "curves",
        "uninorms",
    }

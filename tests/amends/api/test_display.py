"""How a result shows in a notebook."""

import re
from base64 import b64decode

import matplotlib
import pytest

import amends
from examples.three_strikes import ThreeStrikes

STALL = {"heights": 9, "fault": [{"kind": "crash", "nodes": ["node2", "node3"]}]}


def test_it_is_small_and_brings_no_script_or_style_sheet():
    run = amends.simulate({"heights": 30, "fault": [{"kind": "crash", "nodes": ["node3"]}]})
    html = run._repr_html_()
    (source,) = re.findall(r'src="data:image/png;base64,(.*?)"', html)
    assert b64decode(source) == run._repr_png_()
    assert run._repr_png_().startswith(b"\x89PNG")
    assert "node3 went out" in html
    assert not re.search("<script|<style|<link|://", html)
    assert len(html) < 400_000
    assert re.fullmatch(r"<Run of scenario: adaptive, seed 1, 30 heights, .* exclusion>", repr(run))


def test_a_users_text_stays_text():
    hostile = type(r"<script>$\nonsense{$", (ThreeStrikes,), {})
    for result in (
        amends.simulate({"heights": 3}, policy=hostile),
        amends.compare({"heights": 3}, policies=[hostile], seeds=1),
    ):
        html = result._repr_html_()  # matplotlib would fail to parse that formula
        assert r"&lt;script&gt;$\nonsense{$" in html
        assert "<script" not in html
        assert "mathjax_ignore" in html


def test_a_stall_shows_everywhere():
    with pytest.warns(amends.InputWarning, match="may stall"):
        run, comparison = amends.simulate(STALL), amends.compare(STALL, policies=["paper"], seeds=1)
    assert run.rows() == []
    for result in (run, comparison):
        assert "FAILED" in repr(result)
        for text in (repr(result), str(result.summary()), result._repr_html_()):
            assert "quorum is lost" in text


def test_the_callers_style_neither_changes_the_charts_nor_is_changed():
    usual = amends.simulate({"heights": 3})._repr_png_()
    with matplotlib.rc_context({"axes.facecolor": "black", "font.size": 30, "text.usetex": True}):
        assert amends.simulate({"heights": 3})._repr_png_() == usual
        assert matplotlib.rcParams["font.size"] == 30

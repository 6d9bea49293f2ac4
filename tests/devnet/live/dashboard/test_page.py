"""The page, in real Chromium, on a real devnet."""

from contextlib import closing

from playwright.sync_api import expect

from devnet.live.layout.ports import Reservation
from tests.devnet.live.unequal import LONGEST, SHORT, SHORTEST, write_set
from tests.processes import http, wait_until


def drawn_weights(page, name):
    """By height. Empty while the chart is: before its first drawing, and after a restart."""
    script = """(name) => {
        const line = document.getElementById("weights").data?.find((each) => each.name === name);
        return line ? line.x.map((height, at) => [height, line.y[at]]) : [];
    }"""
    return dict(page.evaluate(script, name))


def visit(page, devnet):
    page.goto(f"{devnet.dashboard}/#token={devnet.folder.token()}")
    expect(page.locator("#connection")).to_contain_text("Live")


def test_a_node_crashed_with_the_controls_is_seen_to_go_out_and_to_return(devnet, page):
    devnet.up("--block-interval", "250ms")
    visit(page, devnet)
    row = page.locator("#row-node0")  # the first node that the dashboard reads from
    row.get_by_role("button").press("Enter")
    page.get_by_role("checkbox", name="node0").press("Space")
    page.get_by_role("button", name="Inject").press("Enter")
    expect(row).to_contain_text("down")
    expect(row).to_contain_text("✕ no")
    expect(page.locator("#explanation")).to_contain_text("may not propose")
    expect(page.locator("#weights")).to_contain_text("crash of node0")
    wait_until(lambda: min(drawn_weights(page, "node0").values(), default=1) < 0.5, "the fall")

    page.get_by_role("button", name="Heal all").press("Enter")
    expect(row).to_contain_text("✓ yes")
    expect(page.locator("#events")).to_contain_text("node0 may propose again")
    expect(page.locator("#agreement")).to_contain_text("All agree")

    markup = "<img src=x onerror=alert(1)>"
    height = http(f"{devnet.urls[1]}/tx?wait=commit", f"{markup}=1")[1]["height"]
    wait_until(lambda: devnet.overview()["height"] >= height, "the dashboard to see the block")
    page.get_by_role("spinbutton").fill(str(height))
    page.get_by_role("spinbutton").press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text(markup)
    page.keyboard.press("Escape")

    page.set_viewport_size({"width": 380, "height": 800})
    wait_until(
        lambda: page.evaluate("document.documentElement.scrollWidth") <= 380, "a narrow layout"
    )
    assert page.errors == []
    assert all(url.startswith(devnet.dashboard) for url in page.requests)


def test_a_late_node_is_seen_to_run_up_a_debt_and_to_pay_it(devnet, page):
    devnet.up("--block-interval", "100ms", "--set", "credit=1", "--set", "tolerance=1")
    visit(page, devnet)
    row = page.locator("#row-node3")
    row.get_by_role("button").press("Enter")
    devnet.command("fault", kind="late", nodes=["node3"], delay="800ms")
    expect(row).to_contain_text("s, over")
    expect(page.locator("#events")).to_contain_text("its credit")
    devnet.command("heal", node="node3")
    expect(row).not_to_contain_text("s, over")
    expect(page.locator("#explanation")).to_contain_text("It owes the chain")
    script = """() => ["node3", "credit of node3"].map((name) => (
        document.getElementById("debts").data.find((each) => each.name === name).y
    ))"""

    def rose_and_fell():
        owed, credit = page.evaluate(script)
        return max(owed) > credit[-1] > owed[-1]

    wait_until(rose_and_fell, "the chart")
    assert page.errors == []


def test_it_tells_of_a_lost_quorum_and_of_a_lost_launcher_and_reconnects(devnet, page):
    devnet.up("--nodes", 2, "--block-interval", "250ms")
    visit(page, devnet)
    page.get_by_label("Kind").select_option("partition")
    page.get_by_role("checkbox", name="node0").check()
    page.get_by_role("button", name="Inject").press("Enter")
    expect(page.locator("#alarm")).to_contain_text("quorum is lost, as 1 of the 2")
    expect(page.locator("#block-rate")).to_have_text("0.0")
    page.get_by_role("button", name="Heal all").press("Enter")
    expect(page.locator("#alarm")).to_be_hidden()

    devnet("down")
    with closing(Reservation()) as ports:
        ports.exactly(devnet.folder.manifest().ports)  # or another test could take the page's
        expect(page.locator("#alarm")).to_contain_text("This is how it stood")
        drawn_before = max(drawn_weights(page, "node0"), default=0)
        devnet.up()
    expect(page.locator("#connection")).to_contain_text("Live")
    wait_until(lambda: max(drawn_weights(page, "node0"), default=0) > drawn_before + 2, "the chart")


def test_it_shows_power_regions_latency_and_who_cost_time_under_short_names(devnet, page, tmp_path):
    write_set(tmp_path)
    (scenario := tmp_path / "load.toml").write_text(
        'validators = "set.csv"\nload = { rate = 20 }\nnetwork.regions = { "<b>moon" = 1 }\n'
    )
    devnet.up("--scenario", scenario)
    visit(page, devnet)
    first = page.locator("#nodes tbody tr").first
    expect(first).to_contain_text(f"{SHORT}44.4%<b>moon")
    expect(first.get_by_title("36,028,797,018,963,969")).to_be_visible()
    expect(page.locator("#latency")).to_contain_text(" ms")
    page.get_by_role("checkbox", name=SHORT).check()
    page.get_by_label("Kind").select_option("withhold")
    page.get_by_role("button", name="Inject").press("Enter")
    expect(page.locator("#outcome")).to_have_text(f"Injected: withhold of {SHORT}")
    expect(page.locator("#failed-rounds")).not_to_have_text("0")
    expect(page.locator("#costs")).to_contain_text(SHORT)
    page.get_by_role("button", name=SHORTEST).press("Enter")
    expect(page.locator("#explanation")).to_contain_text(f"{SHORTEST} is ")
    expect(page.locator("#detail svg").first).to_be_visible()
    assert LONGEST not in page.locator("#selection").inner_text()
    assert page.errors == []


def test_without_the_token_there_are_no_controls_and_another_site_cannot_use_them(devnet, page):
    devnet.up("--nodes", 1)
    page.goto(devnet.dashboard)
    expect(page.locator("#no-controls")).to_contain_text("need the devnet's token")
    expect(page.locator("#changes")).to_be_hidden()
    page.goto(f"{devnet.urls[0]}/status")  # another origin
    attempt = """async ([url, token]) => {
        await fetch(url, { method: "POST", mode: "no-cors", body: "{}" });
        const headers = { Authorization: `Bearer ${token}` };
        const request = fetch(url, { method: "POST", headers, body: "{}" });
        return request.then(() => "sent", () => "blocked");
    }"""
    assert (
        page.evaluate(attempt, [f"{devnet.dashboard}/api/stop", devnet.folder.token()]) == "blocked"
    )
    assert devnet.folder.is_running()
    assert devnet.overview()["nodes"][0]["running"]


def test_validators_join_and_leave_by_the_form_and_a_warning_waits_for_consent(devnet, page):
    devnet.up("--nodes", 1)
    visit(page, devnet)
    outcome, carol = page.locator("#change-outcome"), page.locator("#row-carol")

    def submit(button, name, power=""):
        page.get_by_label("Name").fill(name)
        page.get_by_role("textbox", name="Power").fill(power)
        page.get_by_role("button", name=button, exact=True).press("Enter")

    page.get_by_role("checkbox", name="node0").check()
    submit("Add", "carol", "0")
    expect(outcome).to_contain_text("carol follows the chain as an observer")
    expect(page.locator("#about")).to_contain_text("1 validator, 1 observer")
    carol.get_by_role("button").press("Enter")
    expect(page.locator("#explanation")).to_contain_text("has never had power")
    submit("Add", "carol", str(2**55 + 1))
    expect(outcome).to_contain_text("carol has power 36,028,797,018,963,969 from height")
    joined = int(outcome.inner_text().split()[-1].rstrip("."))
    expect(carol).to_contain_text(f"{joined}–now")
    assert (
        min(h for h, y in wait_until(lambda: drawn_weights(page, "carol"), "a line").items() if y)
        > 1
    )
    submit("Remove", "node0")
    expect(page.locator("#row-node0")).to_contain_text("observer")
    expect(page.locator("#events")).to_contain_text("node0 leaves the validators")
    expect(outcome).to_contain_text("node0 has no power")
    assert page.errors == []

    submit("Add", "<img src=x>")
    expect(outcome).to_contain_text("'<img src=x>' cannot be a name")
    page.get_by_role("button", name="Inject").press("Enter")  # its tick has outlived the changes
    expect(page.locator("#row-node0")).to_contain_text("down")
    submit("Add", "node0", str(2**56))
    expect(outcome).to_contain_text("the chain will halt")
    assert devnet.overview()["nodes"][0]["power"] == 0
    page.get_by_role("button", name="Go ahead anyway").press("Enter")
    expect(page.locator("#alarm")).to_contain_text("quorum is lost")

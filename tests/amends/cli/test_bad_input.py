"""Each mistake gets one line with its cause and its fix, and status 2."""

import json

import pytest

from node.applications import KeyValueStore


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("upp", "No such command"),
        ("up --nodez 3", "amends up --help"),
        ("up --nodes 0", "--nodes"),
        ("up --policy nope", "unknown policy"),
        ("up --policy no.such:thing", "cannot load"),
        ("up --app json:dumps", "failed to start"),
        ("up --app json:JSONDecoder", "no method check"),
        ("up --set alpha", "KEY=VALUE"),
        ("up --set alpha=x", "not a number"),
        ("up --set treshold=1", "did you mean threshold"),
        ("up --set beta=0.1", "flawless validator"),
        ("up --block-interval 5", "such as 250ms"),
        ("up --timeout 3s", "--timeout propose=3s"),
        ("up --timeout propse=3s", "did you mean propose"),
        ("init --timeout prevote=3", "timeouts.prevote is '3'"),
        ("compose --timeout increment=0", "from 1ms to 1h"),
        ("up --topology star", "--topology"),
        ("up --port 65535", "no room for 9 ports"),
        ("up --dir /dev/null/net", "cannot write /dev/null/net"),
        ("status", "start one with: amends up"),
        ("status --url ftp://x", "is no URL"),
        ("down", "no devnet in .devnet"),
        ("put a=b c", "holds ="),
        ("fault node0 crsh", "did you mean crash"),
        ("fault node0 slow --set dealy=1s", "did you mean delay"),
        ("fault node0 crash --for soon", "write a duration"),
        ("partition node0", "two or more groups"),
        ("sim recover", "did you mean recovery"),
        ("sim bad\nname", "bad\\nname"),
        ("sim paper --out /dev/null/out", "cannot write"),
        ("compare paper --policies adaptive,nope", "unknown policy"),
        ("score 1012", "more than 1 and 0"),
        ("score missing.csv", "cannot read missing.csv"),
        ("score 101 --plot a.gif", ".png, .svg or .pdf"),
        ("init --nodes 2 --hosts a,b", "give one"),
        ("init --hosts ::1", "brackets, as in [::1]:26600"),
        ("init --hosts a,2001:db8::7:9000", "as in [2001:db8::7]:9000"),
        ("init --hosts [fe80::1", "as in [fe80::1]:26600"),
        ("init --hosts ::1]", "'::1]' is no host; put an IPv6 address in brackets, as in [::1]:"),
        ("init --hosts [::1]:0", "a port from 1 to 65535"),
        ("status --url ::1:26602", "as in [::1]:26602"),
        ("get a --url http://::1:26602/", "as in [::1]:26602"),
        ("init --hosts a:1,a:2", "overlaps"),
        ("init --hosts a,b --public-keys 00", "1 public keys for 2 hosts"),
        ("init --hosts a --public-keys " + "00" * 32, "no Ed25519 key"),
        ("node --home nowhere", "amends init"),
        ("compose --policy my:Own", "no policy of your own"),
        ("bench --only cpux", "did you mean cpu"),
    ],
)
def test_a_wrong_command(refusal, tmp_path, arguments, message):
    line = refusal(arguments)
    assert message in line
    assert ";" in line
    assert not list(tmp_path.rglob("*.json"))


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("genesis.json", lambda text: text[:50], "not valid JSON"),
        ("genesis.json", lambda text: "[]", "no JSON object"),
        ("genesis.json", lambda text: text.replace('"version": 2', '"version": 3'), "upgrade"),
        ("genesis.json", lambda text: text.replace('"policy"', '"polcy"'), "did you mean policy"),
        ("genesis.json", lambda text: text.replace("node1", "node0"), "share a name"),
        ("genesis.json", lambda text: text.replace("{}", r'{"a": "\udce9"}'), "not valid JSON"),
        ("config.toml", lambda text: text + '[keys]\nerin = "00"\n', "no Ed25519 key"),
        ("config.toml", lambda text: text.replace("127.0.0.1:", "", 1), "host:port"),
        ("config.toml", lambda text: text.replace("127.0.0.1", "::1"), "as in [::1]:"),
        ("key.json", lambda text: text.replace('secret_key": "', 'secret_key": "0'), "secret_key"),
    ],
)
def test_a_broken_file_in_a_home(refusal, tmp_path, name, change, message):
    refusal("init --nodes 2", status=0)
    path = tmp_path / ".devnet" / "node0" / name
    secret = json.loads(path.with_name("key.json").read_text())["secret_key"]
    path.write_text(change(path.read_text()))
    line = refusal("node --home .devnet/node0")
    assert name in line
    assert message in line
    assert secret not in line


class Exploding(KeyValueStore):
    def apply(self, transactions, state):
        raise KeyError("boom")


def test_an_application_that_raises_ends_the_run_with_its_line(refusal, tmp_path):
    (tmp_path / "s.toml").write_text(f'heights = 2\napp = "{__name__}:Exploding"')
    line = refusal("sim s.toml", status=1)
    assert f"Exploding raised KeyError: 'boom'; mend it at {__file__}, line" in line


def test_init_replaces_no_key_and_up_names_differing_genesis_files(refusal, tmp_path):
    refusal("init --nodes 2", status=0)
    assert "will not be replaced" in refusal("init")
    path = tmp_path / ".devnet" / "node1" / "genesis.json"
    path.write_text(path.read_text().replace('"window": 12', '"window": 13'))
    assert "differs from node0's" in refusal("up")

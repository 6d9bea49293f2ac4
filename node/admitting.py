"""Adds a key to config.toml as its owner would, keeping the comments and the layout."""

import re
import tomllib
from contextlib import suppress

import tomli_w
from msgspec.structs import replace

from consensus.errors import InputError
from node.files import read_text, write_file
from node.home import CONFIG_VERSION, Home

_VERSION = re.compile(r"^([ \t]*version[ \t]*=[ \t]*)[^\s#]+", re.MULTILINE)
_KEYS_HEADER = re.compile(r"^[ \t]*\[[ \t]*keys[ \t]*\].*\n", re.MULTILINE)


def admit(home: Home, name: str, key: bytes) -> None:
    config = home.config()
    replace(config, keys=config.keys | {name: key.hex()})  # which checks the limits
    entry = tomli_w.dumps({name: key.hex()})
    text = read_text(home.config_file).rstrip("\n") + "\n"
    before = tomllib.loads(text)
    wanted = before | {"version": CONFIG_VERSION, "keys": config.keys | {name: key.hex()}}
    if "version" in before:
        text = _VERSION.sub(rf"\g<1>{CONFIG_VERSION}", text, count=1)
    else:
        text = f"version = {CONFIG_VERSION}\n{text}"
    if header := _KEYS_HEADER.search(text):
        text = text[: header.end()] + entry + text[header.end() :]
    else:
        text += f"\n[keys]\n{entry}"
    with suppress(tomllib.TOMLDecodeError):
        if tomllib.loads(text) == wanted:
            write_file(home.config_file.resolve(), text)
            return
    raise InputError(
        f"{home.config_file} is laid out in a way that this cannot edit; "
        f"add to its keys yourself: {entry.strip()}"
    )

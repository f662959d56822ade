"""The text of a .net file as blocks of numbered lines."""

import re
from typing import TypeAlias

from steadystate.errors import InputError, UnsupportedError

Line: TypeAlias = tuple[int, str]
"""Its number in the file, and its text without the comment."""

_READ = ("parameters", "species", "functions", "reactions", "groups")
_OTHER_NAMES = {"seed species": "species"}
# What the network was generated from. The volumes of compartments are in its rate constants already.
_PASSED_OVER = ("molecule types", "observables", "reaction rules", "compartments", "energy patterns", "reactions text")
_BORDER = re.compile(r"(begin|end)\s+([\w\s]+)")
_SETTING = re.compile(r"(substanceUnits|version|setOption|setModelName)\s*\(.*\)\s*;?")


def blocks_of(text: str, source: str) -> dict[str, list[Line]]:
    """The lines of each block that says something about the network. One that the file lacks is empty."""
    blocks: dict[str, list[Line]] = {name: [] for name in _READ}
    current, opened, lines = "", 0, []
    for number, line in _lines(text):
        border = _BORDER.fullmatch(line) if line[0] in "be" else None
        if border is None and current:
            lines.append((number, line))
            continue
        place = f"{source}, line {number}"
        if border is None:
            _check_setting(line, place)
            continue
        name = " ".join(border[2].replace("_", " ").split())
        name = _OTHER_NAMES.get(name, name)
        if current:
            if (border[1], name) != ("end", current):
                raise InputError(f"{place}: 'end {current}' is missing, for the block that begins on line {opened}.")
            current = ""
        elif name != "model":
            if border[1] == "end":
                raise InputError(f"{place}: 'end {name[:60]}' has no 'begin'.")
            if name not in _READ and name not in _PASSED_OVER:
                raise UnsupportedError(f"{place}: the block '{name[:60]}' is not supported.")
            current, opened, lines = name, number, blocks.get(name, [])
    if current:
        raise InputError(f"{source} ends within the block '{current}' that begins on line {opened}. Is it cut short?")
    return blocks


def _lines(text: str) -> list[Line]:
    """Those that are not empty. A backslash at the end of a line joins it to the next."""
    lines: list[Line] = []
    begun: list[str] = []
    for number, whole in enumerate(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 1):
        line = whole.partition("#")[0].strip()
        if line[-1:] == "\\":
            begun.append(line[:-1])
        elif begun:
            if joined := "".join([*begun, line]).strip():
                lines.append((number - len(begun), joined))
            begun = []
        elif line:
            lines.append((number, line))
    return lines


def _check_setting(line: str, place: str) -> None:
    if _SETTING.fullmatch(line):
        return
    if action := re.match(r"(\w{1,60})\s*\(", line):
        raise UnsupportedError(f"{place}: the action {action[1]} is not supported. Remove it; --set changes a value.")
    raise InputError(f"{place}: '{line[:60]}' stands outside any block.")

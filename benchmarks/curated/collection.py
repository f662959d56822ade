"""The curated models and the states that they are known to settle into."""

import gzip
import json
from functools import cache
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "biomodels"
OUT = Path(__file__).resolve().parents[1] / "out"


@cache
def expected():
    """An entry for each model without events, time or delay."""
    return json.loads((FOLDER / "expected.json").read_text())


def path_of(name):
    return FOLDER / f"{name}.xml.gz"


def name_of(path):
    return path.name.split(".")[0]


def text_of(path):
    return gzip.decompress(path.read_bytes()).decode()


def matches(state, entry):
    """`state` has the amounts of species and the values of rate-rule variables."""
    return state is not None and all(
        abs(state.get(id_, float("nan")) - value) <= 1e-4 * abs(value) + 1e-8 * entry["scale"]
        for id_, value in entry["settles_to"].items()
    )

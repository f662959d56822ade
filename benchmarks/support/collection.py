"""The curated models, the changes drawn for them, and the states that they are known to settle into."""

import gzip
import json
import random
from functools import cache

from support.folders import data


@cache
def expected():
    """An entry for each model without events, time or delay."""
    return json.loads(data("biomodels", "expected.json").read_text())


def names():
    """Of all the models."""
    return [name_of(path) for path in sorted(data("biomodels").glob("BIOMD*"))]


def draws():
    """Each has `model`, `draw`, `factor` and `set`, and where its state is known, `settles_to` and `scale`."""
    return [json.loads(line) for line in data("draws.jsonl").read_text().splitlines()]


def add_choice(parser):
    """The arguments that `chosen` reads."""
    parser.add_argument("numbers", metavar="NUMBER", nargs="*", type=int, help="only the models with these numbers")
    parser.add_argument("--sample", metavar="N", type=int, help="only N of the models, the same ones every time")


def chosen(names, arguments):
    names = [name for name in dict.fromkeys(names) if not arguments.numbers or int(name[5:]) in arguments.numbers]
    # Each name draws its own rank, so a larger sample holds every smaller one.
    return sorted(sorted(names, key=lambda name: random.Random(name).random())[: arguments.sample])


def path_of(name):
    return data("biomodels", f"{name}.xml.gz")


def name_of(path):
    return path.name.split(".")[0]


def text_of(path):
    return (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()


def matches(state, entry):
    """`state` has the amounts of species and the values of rate-rule variables."""
    return state is not None and all(
        abs(state.get(id_, float("nan")) - value) <= 1e-4 * abs(value) + 1e-8 * entry["scale"]
        for id_, value in entry["settles_to"].items()
    )

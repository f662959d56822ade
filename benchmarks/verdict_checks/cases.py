"""What is solved, and what is known of each answer."""

import json
import random
from pathlib import Path
from typing import NamedTuple

from support import collection
from support.folders import data, out

from verdict_checks.misses import missed_fate, missed_state


class Case(NamedTuple):
    name: str
    path: Path
    changes: dict
    known: dict
    """With `settles_to` and `scale`, or with the keys of a result. Empty if nothing is known."""
    method: str = "auto"

    def miss(self, answer):
        """How the answer differs from what is known. Empty if it does not, and None if nothing is known."""
        if "settles_to" in self.known:
            return missed_state(answer, self.known)
        return missed_fate(answer, self.known) if self.known.keys() & {"status", "behaviour"} else None


def changed(arguments):
    draws = collection.draws()
    names = collection.chosen([draw["model"] for draw in draws], arguments)
    return [
        Case(f"{draw['model']}/{draw['draw']}", collection.path_of(draw["model"]), draw["set"], draw)
        for draw in draws
        if draw["model"] in names
    ]


def published(arguments):
    names = collection.chosen(collection.names(), arguments)
    return [Case(name, collection.path_of(name), {}, collection.expected().get(name, {})) for name in names]


def by_rcsn(arguments):
    """A root finder may end at any root, so only the evaluator has a say."""
    return [case._replace(known={}, method="rcsn") for case in published(arguments) + changed(arguments)]


def fates(_):
    known = json.loads(data("fates", "expected.json").read_text())
    return [Case(name, data("fates", f"{name}.xml"), entry.get("set", {}), entry) for name, entry in known.items()]


def written(arguments):
    """The families are translated once, and their parameters are set as a user would."""
    import antimony
    from families import FAMILIES

    if unknown := set(arguments.family or ()) - FAMILIES.keys():
        raise SystemExit(f"There is no family {min(unknown)} in benchmarks/families/.")
    found = []
    for name in arguments.family or FAMILIES:
        family, generator, path = FAMILIES[name], random.Random(name), out("families", f"{name}.xml")
        text = family.antimony.rstrip(";") + "".join(f"; {id_} = 1" for id_ in family.ranges)
        if antimony.loadAntimonyString(text) < 0:
            raise SystemExit(f"{name}: {antimony.getLastError()}")
        path.write_text(antimony.getSBMLString(antimony.getMainModuleName()), encoding="utf-8")
        found += [Case(f"{name}/{k}", path, *family.drawn(generator)) for k in range(arguments.draws)]
    return found

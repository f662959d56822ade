"""A family, and the words for what is known of its fate."""

import inspect
import math
from collections.abc import Callable
from typing import NamedTuple


class Family(NamedTuple):
    antimony: str
    """It leaves the drawn parameters without values."""
    ranges: dict
    """By id: a tuple of two ends to draw between on a logarithmic scale, or a list to choose from."""
    fate: Callable
    """Takes those of the parameters that it names. It returns None to have them drawn again."""

    def drawn(self, generator):
        """Parameters, and the fate under them."""
        while True:
            values = {id_: _drawn(span, generator) for id_, span in self.ranges.items()}
            if known := self.fate(*(values[id_] for id_ in inspect.signature(self.fate).parameters)):
                return values, known


def _drawn(span, generator):
    if isinstance(span, list):
        return generator.choice(span)
    return float(f"{math.exp(generator.uniform(*map(math.log, span))):.3g}")


def settles(**values):
    return {"status": "steady", "behaviour": "settles", "values": values}


def stable(**values):
    return settles(**values) | {"stability": "stable"}


def oscillates(period=None, **cycle):
    """Each of `cycle` is (least, most, mean), with None for what is not known."""
    known = {id_: dict(zip(("min", "max", "mean"), figures, strict=True)) for id_, figures in cycle.items()}
    return {"behaviour": "oscillates", "period": period, "cycle": known}


def unbounded(*growing, **settled):
    return {"behaviour": "unbounded", "settled": settled, "unsettled": growing}

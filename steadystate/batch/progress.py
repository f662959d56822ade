"""The progress bar of a run."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from steadystate.report.batch import BEHAVIOURS, STATUSES

_LAYOUT = "{percentage:3.0f}%|{bar}| {n:,}/{total:,}{postfix}, {remaining} left"


def tally(counts: Counter[str]) -> str:
    return ", ".join(f"{counts[status]:,} {words}" for status, words in STATUSES.items())


def tally_of_behaviour(counts: Counter[str]) -> str:
    return ", ".join(f"{counts[name]:,} {words}" for name, words in BEHAVIOURS.items() if counts[name])


def watched(rows: Iterable[Any], count: int, shown: bool) -> Iterable[Any]:
    """The rows on their way into the summary, with a bar of their own if that takes long."""
    if not shown:
        return rows
    from tqdm import tqdm

    return tqdm(rows, total=count, postfix="summing up", bar_format=_LAYOUT, delay=1, leave=False, dynamic_ncols=True)


class Bar:
    """Shows `counts`, which the caller keeps up to date, on standard error. It is silent unless `shown`."""

    def __init__(self, counts: Counter[str], jobs: int, shown: bool) -> None:
        self._counts = counts
        self._bar = None
        if shown:
            from tqdm import tqdm

            # Jobs differ much in length and the largest come first, so the time left follows a slow moving average.
            self._bar = tqdm(
                total=jobs,
                initial=counts.total(),
                postfix="starting the workers",
                bar_format=_LAYOUT,
                smoothing=0.05,
                miniters=0,
                mininterval=0.2,
                dynamic_ncols=True,
            )

    def refresh(self) -> None:
        if self._bar is not None:
            if self._bar.n == self._bar.initial:
                self._bar.unpause()  # The start of the workers says nothing about the pace.
            self._bar.set_postfix_str(tally(self._counts), refresh=False)
            self._bar.update(self._counts.total() - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self.refresh()
            self._bar.close()

"""What a prepared solver returns: arrays with a row for each parameter set."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from steadystate.arrays import Matrix

VERDICTS = ("status", "behaviour", "stability")
SETTLED = ("steady", "settles", "stable")
MARGINAL = ("steady", "settles", "marginal")
UNSOLVED = ("not_found", "unknown", "unknown")


@dataclass(repr=False)
class Rows:
    """For one set, each array lacks its leading axis, and each verdict is a string."""

    parameters: tuple[str, ...]
    selected: tuple[str, ...]
    sets: Matrix
    """Rows × parameters, as they were given."""
    values: Matrix
    """Rows × selected. NaN unless the row is steady and settles."""
    derivatives: Matrix | None = None
    """Rows × selected × parameters, unscaled, if they were asked for. NaN where a row has none."""
    verdicts: dict[int, tuple[str, str, str]] = field(default_factory=dict)
    """Of the rows that are not SETTLED. It is not public."""
    messages: dict[int, str] = field(default_factory=dict)
    """By row, what `solve` says of each set that is not plainly steady, settling and stable."""
    index: Any = None
    """That of the DataFrame that was given. It is not public."""

    @property
    def status(self) -> Any:
        return self._verdict(0)

    @property
    def behaviour(self) -> Any:
        return self._verdict(1)

    @property
    def stability(self) -> Any:
        return self._verdict(2)

    def to_frame(self) -> Any:
        """A DataFrame of the parameters, the verdicts and the selected values."""
        import pandas as pd

        verdicts = {name: np.atleast_1d(getattr(self, name)) for name in VERDICTS}
        parts = [
            pd.DataFrame(np.atleast_2d(self.sets), self.index, self.parameters),
            pd.DataFrame(verdicts, self.index),
            pd.DataFrame(np.atleast_2d(self.values), self.index, self.selected),
        ]
        return pd.concat(parts, axis=1)

    def __repr__(self) -> str:
        if self.values.ndim == 1:
            return f"<One set: {self.status}, {self.behaviour}, {self.stability}>"
        settled = np.count_nonzero((self.status == "steady") & (self.behaviour == "settles"))
        return f"<{len(self.values):,} sets, of which {settled:,} settle>"

    def _verdict(self, kind: int) -> Any:
        if self.values.ndim == 1:
            return self.verdicts.get(0, SETTLED)[kind]
        words = np.full(len(self.values), SETTLED[kind], "U10")
        words[list(self.verdicts)] = [verdict[kind] for verdict in self.verdicts.values()]
        return words

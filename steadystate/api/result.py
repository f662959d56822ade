"""`Result`: a solver's answer, with the ways to show it."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from steadystate.io.inert import one_line
from steadystate.model.answer import Answer

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Result(Answer):
    """A verdict and the state that it is about. Each attribute is the key of the same name in docs/formats.md."""

    def to_frame(self, key: str | None = None, *, scaled: bool = True) -> "pd.DataFrame":
        """A row for each variable, flux and observable, or for each that was selected, indexed by id.

        Args:
            key: Another table in its place: "flux_control", "concentration_control", "sensitivities" or
                "elasticities", with a row for what responds and a column for what is changed; or "totals", "states"
                or "cycle".
            scaled: False for plain derivatives.
        """
        from steadystate.report.result_frames import frame_of

        return frame_of(self, key, scaled)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it by extension: .json, .csv, .tsv, .html, or .xml for the model, starting at this state."""
        from steadystate.io.writing import write_atomically
        from steadystate.report.result_files import result_file

        write_atomically(path, result_file(self, Path(path)), inputs=[self.conditions.get("model")])

    def plot(self) -> "Figure":
        """The way to the state, where the model was followed in time, and the state. It needs the `plot` extra."""
        from steadystate.model.labels import Labels
        from steadystate.report.figures import figure_of
        from steadystate.report.result_charts import course_chart, state_bars

        labels = Labels.of(self.model)
        panels = [panel for panel in (course_chart(self, labels), state_bars(self, labels)) if panel]
        return figure_of(panels, labels.title, shown=True)

    def __repr__(self) -> str:
        return one_line(f"<Result {self.status}, {self.behaviour}, {self.stability}: {self.message}>")

    def _repr_html_(self) -> str:
        from steadystate.report.result_page import result_summary

        return result_summary(self)

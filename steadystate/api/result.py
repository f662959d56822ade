"""`Result`: a solver's answer, with the ways to show it."""

from steadystate.model.answer import Answer


class Result(Answer):
    """A verdict and the state that it is about. Each attribute is the key of the same name in docs/formats.md."""

    def _repr_html_(self) -> str:
        from steadystate.report.result_page import result_summary

        return result_summary(self)

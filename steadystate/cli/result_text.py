"""A result as short text: the verdict, what was drawn, then as much of the state as the screen holds."""

from steadystate.cli.terminal import counted, paragraph, screen, table
from steadystate.io.result_formats import changes_in_words, drawn_note, numeral
from steadystate.io.result_tables import Cell, listings, settling
from steadystate.model.answer import Answer
from steadystate.solvers.options import PAPER_METHODS

_FEWEST_ROWS, _FEWEST_OF_OTHERS = 12, 3
_LINES_AROUND_TABLES, _LINES_AROUND_ONE = 5, 2
_CHANGES_SHOWN = 6


def result_lines(result: Answer, *, full: bool) -> list[str]:
    lines = [_verdict(result), *paragraph(result.message)]
    for note in drawn_note(result.drawn, result.seed):
        lines += ["", *paragraph(note)]
    tables = list(listings(result, digits=6))
    changes = changes_in_words({k: v for k, v in result.conditions.items() if k != "method"}, _CHANGES_SHOWN)
    ending = [*filter(None, [settling(result)]), *(paragraph(f"Conditions: {changes}") if changes else ())]
    ending.append(_footer(result))
    room = screen()[1] - len(lines) - len(ending) - _LINES_AROUND_TABLES - _LINES_AROUND_ONE * len(tables)
    limits = _shares([len(listing.rows) for listing in tables], max(room, _FEWEST_ROWS))
    for (_, headings, rows), limit in zip(tables, limits, strict=True):
        cells = [list(map(_text, row)) for row in rows]
        lines += ["", *table(headings, cells, None if full or result.selected else limit)]
    if result.states or result.unscaled:
        from steadystate.cli.analysis_text import analysis_lines

        lines += analysis_lines(result, full=full)
    return [*lines, "", *ending]


def _shares(lengths: list[int], room: int) -> list[int]:
    """Each table has a claim on the screen before those after it, but none is left out altogether."""
    reserved = [min(length, max(room // (2 * len(lengths)), _FEWEST_OF_OTHERS)) for length in lengths]
    shares: list[int] = []
    for place, length in enumerate(lengths):
        free = room - sum(shares) - sum(reserved[place + 1 :])
        shares.append(min(length, max(free, _FEWEST_OF_OTHERS if place else _FEWEST_ROWS)))
    return shares


def _text(cell: Cell) -> str:
    return numeral(cell) if isinstance(cell, float) else cell or ""


def _verdict(result: Answer) -> str:
    known = [f"{key}: {word}" for key in ("behaviour", "stability") if (word := getattr(result, key)) != "unknown"]
    return "   ".join([f"status: {result.status}", *known])


def _footer(result: Answer) -> str:
    parts = [
        f"method {result.method}",
        counted(result.iterations, "iteration"),
        f"{sum(result.seconds.values()):.2f} s",
    ]
    if result.method in PAPER_METHODS and result.objective is not None:
        # In full, since it is passed on to --target-objective to compare the methods.
        parts.insert(0, f"objective {float(result.objective)!r}")
    if result.imbalance is not None:
        parts.insert(0, f"imbalance {result.imbalance:.2g}")
    return ", ".join(parts)

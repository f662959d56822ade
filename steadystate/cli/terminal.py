"""Text for people: aligned tables, cut to the screen, and nothing from a file that could steer the terminal."""

import contextlib
import shutil
import sys
import textwrap
from collections.abc import Sequence

from steadystate.io.inert import one_line
from steadystate.wording import counted as counted

_SCREEN_IF_UNKNOWN = (120, 40)
_CLEAR_LINE = "\r\x1b[K"


def screen() -> tuple[int, int]:
    """Columns and lines."""
    columns, lines = shutil.get_terminal_size(_SCREEN_IF_UNKNOWN)
    return max(columns, 40), max(lines, 10)


def show(lines: Sequence[str]) -> None:
    print("\n".join(map(one_line, lines)))


def warn(*lines: str) -> None:
    """Lines on standard error, in place of any progress line."""
    _to_standard_error((_CLEAR_LINE if is_watched() else "") + "".join(one_line(line) + "\n" for line in lines))


def show_progress(text: str) -> None:
    """Replace the progress line, if standard error is a terminal. An empty text clears it."""
    if is_watched():
        _to_standard_error(_CLEAR_LINE + shortened(one_line(text), screen()[0] - 1))


def is_watched() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def paragraph(text: str) -> list[str]:
    """Wrapped for a screen, and one line for a pipe, where it may be searched."""
    if not sys.stdout.isatty():
        return [text]
    return textwrap.wrap(text, screen()[0] - 1, break_long_words=False, break_on_hyphens=False)


def shortened(text: str, width: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= width else text[: width - 3] + "..."


def table(header: Sequence[str], rows: Sequence[Sequence[str]], limit: int | None = None) -> list[str]:
    """Aligned lines, with at most `limit` rows. The last column is for remarks, and is cut or dropped to fit."""
    shown = rows if limit is None or len(rows) <= limit + 1 else rows[:limit]
    cells = [header, *shown] if any(row[-1] for row in shown) else [(*header[:-1], ""), *shown]
    widths = [max(len(row[column]) for row in cells) + 2 for column in range(len(header) - 1)]
    room = max(screen()[0] - 1 - sum(widths), 20)
    lines = [("".join(map(str.ljust, row, widths)) + shortened(row[-1], room)).rstrip() for row in cells]
    if len(shown) < len(rows):
        lines.append(f"... and {len(rows) - len(shown):,} more (--full shows all)")
    return lines


def _to_standard_error(text: str) -> None:
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            sys.stderr.write(text)
            sys.stderr.flush()

"""What a page says about how its run was made: the conditions, and any warning."""

from collections.abc import Mapping
from typing import Any

from steadystate.io.result_formats import changes_in_words
from steadystate.report.page import Markup, tag


def conditions_line(conditions: Mapping[str, Any]) -> Markup | None:
    if not conditions:
        return None
    changes = changes_in_words(conditions, most=200)
    return tag("p", f"Model: {conditions['model']}", *([". Conditions: ", tag("b", changes)] if changes else ()))


def warning(text: str) -> Markup:
    """It brings its own style, so that it stands out in a notebook too."""
    look = "padding: 8px 12px; border-left: 4px solid #9a5b00; background: #fff4e0; color: #1d2530"
    return tag("p", text, role="note", style=look)

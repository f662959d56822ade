"""The shell of every HTML page: one file that fetches nothing, and in which a model's text stays text.

Pages are built from `tag`, which escapes whatever is not already `Markup`.
"""

import base64
import hashlib
import html
import math
from collections.abc import Iterable, Sequence

from steadystate.io.inert import one_line, xml_text
from steadystate.version import __version__

_STYLE = """
:root { --ink: #1d2530; --faint: #5d6875; --line: #dde2e8; --wash: #f4f6f8; --accent: #2f6fb0;
        --steady: #1b7a43; --not_found: #9a5b00; --error: #b3261e; }
* { box-sizing: border-box; }
body { font: 15px/1.45 system-ui, sans-serif; color: var(--ink); background: #fff;
       max-width: 1180px; margin: 0 auto; padding: 24px; }
h1 { font-size: 24px; margin: 0 0 4px; overflow-wrap: anywhere; }
h2 { font-size: 18px; margin: 32px 0 8px; }
p { margin: 6px 0; overflow-wrap: anywhere; }
img, svg { max-width: 100%; }
footer, .note { color: var(--faint); font-size: 13px; }
footer { margin-top: 32px; }
summary { cursor: pointer; }
.steady { color: var(--steady); } .not_found { color: var(--not_found); } .error { color: var(--error); }
.scroll { max-height: min(75vh, 700px); overflow: auto; border: 1px solid var(--line); border-radius: 6px; }
table { border-collapse: collapse; width: 100%; font-size: 13px; }
th, td { text-align: left; vertical-align: top; padding: 5px 10px; border-bottom: 1px solid var(--line); }
th { position: sticky; top: 0; background: var(--wash); white-space: nowrap; }
th button { all: unset; cursor: pointer; }
th button:focus-visible { outline: 2px solid var(--accent); }
th button::after { content: " \\2195"; color: #9aa4af; }
th[aria-sort=ascending] button::after { content: " \\2191"; color: inherit; }
th[aria-sort=descending] button::after { content: " \\2193"; color: inherit; }
th.number, td[data-number] { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
input[type=search] { font: inherit; margin: 4px 0 8px; padding: 4px 8px; width: min(320px, 100%);
                     border: 1px solid var(--line); border-radius: 6px; }
[hidden] { display: none !important; }
"""

_SCRIPT = """
const collator = new Intl.Collator(undefined, {numeric: true});
function compare(a, b, sign) {
  if (!a.textContent || !b.textContent) return !a.textContent - !b.textContent;
  if (a.dataset.number && b.dataset.number) return sign * (a.dataset.number - b.dataset.number);
  return sign * collator.compare(a.textContent, b.textContent);
}
for (const button of document.querySelectorAll("th button")) button.addEventListener("click", () => {
  const head = button.parentElement, body = head.closest("table").tBodies[0], column = head.cellIndex;
  const sign = head.ariaSort === "ascending" ? -1 : 1;
  for (const other of head.parentElement.cells) other.ariaSort = null;
  head.ariaSort = sign > 0 ? "ascending" : "descending";
  const rows = [...body.rows].sort((a, b) => compare(a.cells[column], b.cells[column], sign));
  body.replaceChildren();
  for (const row of rows) body.append(row);
});
for (const box of document.querySelectorAll("input[data-filters]")) box.addEventListener("input", () => {
  const wanted = box.value.toLowerCase();
  for (const item of document.querySelectorAll(box.dataset.filters))
    item.hidden = !item.textContent.toLowerCase().includes(wanted);
});
"""


class Markup(str):
    """Text that is already HTML, and is not escaped again."""


def joined(parts: Iterable[object]) -> Markup:
    """The parts one after another, each escaped unless it is `Markup`. None is left out."""
    return Markup("".join(p if isinstance(p, Markup) else _escaped(p) for p in parts if p is not None))


def tag(name: str, /, *content: object, **attributes: object) -> Markup:
    """An element. In an attribute's name, `class_` is class and `data_number` is data-number; None leaves it out."""
    spelled = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(one_line(str(value)))}"'
        for key, value in attributes.items()
        if value is not None
    )
    closing = "" if name in ("img", "input", "meta", "br") else f"</{name}>"
    return Markup(f"<{name}{spelled}>{joined(content)}{closing}")


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], id_: str | None = None) -> Markup:
    """A table that sorts by the heading that is clicked. Numbers sort as numbers, and empty cells come last."""
    rows = list(rows)
    kinds = ("number" if any(isinstance(row[at], int | float) for row in rows) else None for at in range(len(headings)))
    head = tag("tr", *(tag("th", tag("button", text), class_=kind) for text, kind in zip(headings, kinds, strict=True)))
    body = joined(tag("tr", *map(_cell, row)) for row in rows)
    return tag("div", tag("table", tag("thead", head), tag("tbody", body), id=id_), class_="scroll")


def plain_table(headings: Sequence[str], rows: Sequence[Sequence[object]], limit: int) -> Markup:
    """The first rows, for a notebook, which has a style of its own and runs no script."""
    body = [tag("tr", *map(_cell, row)) for row in rows[:limit]]
    if len(rows) > limit:
        body.append(tag("tr", tag("td", f"... and {len(rows) - limit:,} more", colspan=len(headings))))
    return tag("table", tag("thead", tag("tr", *(tag("th", text) for text in headings))), tag("tbody", *body))


def filter_box(selector: str, prompt: str) -> Markup:
    """A search box that hides each element under the CSS `selector` that lacks the text typed."""
    return tag("input", type="search", placeholder=prompt, aria_label=prompt, data_filters=selector)


def page(title: str, *body: object, style: str = "") -> str:
    """The whole document. `style` adds CSS rules. Pictures must be inline SVG or data: addresses."""
    # The policy lets only our own script run, so even a lapse in escaping could run and fetch nothing.
    script_hash = base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{script_hash}'"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Markup(_STYLE + style)),
    )
    footer = tag("footer", f"steadystate {__version__}")
    content = tag("body", tag("h1", title), *body, footer, tag("script", Markup(_SCRIPT)))
    return f"<!DOCTYPE html>\n{tag('html', head, content, lang='en')}\n"


def _escaped(part: object) -> str:
    return html.escape(xml_text(str(part)))


def _cell(value: object) -> Markup:
    if isinstance(value, int):
        return tag("td", value, data_number=value)
    if isinstance(value, float):
        return tag("td", f"{value:.4g}", data_number=float(value)) if math.isfinite(value) else tag("td")
    return tag("td", value)

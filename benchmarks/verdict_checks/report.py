"""The rows that call for a look, and the figures of a run."""

import json
import statistics
from collections import Counter
from functools import cache

from support.folders import ROOT

from verdict_checks.running import NUDGE

_QUICK_SECONDS = 1
_FEW = 4
_WRONG = ("false steady", "total lost", "missed", "exception")


@cache
def _disproved():
    """The reason why each of these references is wrong."""
    return json.loads((ROOT / "benchmarks" / "verdicts.json").read_text())


def _is_unknown(row):
    return row["behaviour"] == "unknown" and row["status"] in ("steady", "not_found")


def complaints(row):
    """{kind: detail}."""
    is_disproved = row["case"] in _disproved()
    found = {
        "false steady": row.get("unsteady"),
        "total lost": row.get("totals"),
        "missed": not is_disproved and row["miss"],
        "exception": row["status"] == "exception" and "raised",
        "fluxes": row.get("fluxes_fault"),
        "not judged": row.get("unjudged"),
        "unknown": _is_unknown(row) and row["method"] == "auto" and not row.get("undefined") and row["status"],
        "slow": row["seconds"] > _QUICK_SECONDS and f"{row['seconds']:.1f} s",
    }
    return {kind: detail for kind, detail in found.items() if detail}


def show(rows):
    """Prints, and returns whether every answer is right."""
    if not rows:
        return True
    listed = [(kind, row, detail) for row in rows for kind, detail in complaints(row).items()]
    for kind, row, detail in sorted(listed, key=lambda entry: entry[0]):
        said = "" if kind == "fluxes" else f" [{row['status']}, {row['behaviour']}] {row['message'][:240]}"
        changes = f" {row['set']}" if 0 < len(row.get("set", ())) <= _FEW else ""
        print(f"{kind}: {row['case']}{changes}: {detail}.{said}")
    counts = Counter(kind for kind, _, _ in listed)
    verdicts = Counter(f"{row['status']} and {row['behaviour']}" for row in rows)
    print(f"\n{len(rows)} solves: " + ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))
    if known := [row for row in rows if row["miss"] is not None]:
        matched = sum(not row["miss"] for row in known)
        disproved = len(known) - matched - counts["missed"]
        print(f"known answers matched: {matched} of {len(known)}; {disproved} more have a reference proved wrong")
    if rows[0]["method"] == "auto":
        undefined = sum(bool(row.get("undefined")) for row in rows)
        print(f"unknown: {counts['unknown']}, and {undefined} more in which a rate is not finite at the start")
        later = sum(kind == "unknown" and "not finite" in row["message"] for kind, row, _ in listed)
        print(f"  {later} of the {counts['unknown']} say that a rate is not finite on the way")
    seconds = [row["seconds"] for row in rows]
    print(f"exceptions: {counts['exception']}")
    print(
        f"within {_QUICK_SECONDS} s: {1 - counts['slow'] / len(rows):.1%}; "
        f"median {statistics.median(seconds):.3f} s, longest {max(seconds):.1f} s"
    )
    if judged := [row for row in rows if "unsteady" in row]:
        senses = ", ".join(f"{n} {sense}" for sense, n in Counter(row["sense"] for row in judged).items() if sense)
        print(f"false steady: {counts['false steady']} of {len(judged)} ({senses}; {counts['not judged']} not judged)")
        print(f"  a total not kept: {counts['total lost']}; fluxes that are off: {counts['fluxes']}")
        print(f"  rounding in place of fluxes that are zero: {sum(bool(row['fluxes_noise']) for row in judged)}")
        controls = [row["refuses_nudged"] for row in judged if "refuses_nudged" in row]
        print(f"  the same states moved by up to {NUDGE:g}: {sum(controls)} of {len(controls)} refused")
    return not any(counts[kind] for kind in _WRONG)

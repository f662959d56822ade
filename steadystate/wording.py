"""Pieces of the sentences that every layer writes for users."""

from collections.abc import Sequence

MOST_NAMED = 4


def listed(names: Sequence[str]) -> str:
    """Such as "A, B and C", or "A, B, C and 9 more"."""
    if len(names) > MOST_NAMED:
        return f"{', '.join(names[: MOST_NAMED - 1])} and {len(names) - MOST_NAMED + 1:,} more"
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 or noun.endswith("s") else "s")

"""Format lists and counts for messages. Plurals are made by adding an s."""

from collections.abc import Iterable


def name_some(names: Iterable[str], most: int = 5) -> str:
    """List the first few names: ``A, B, C and 12 more``."""
    listed = list(names)
    shown = ", ".join(listed[:most])
    return shown if len(listed) <= most else f"{shown} and {len(listed) - most:,} more"


def named(
    noun: str, names: Iterable[str], verbs: tuple[str, str] | None = None, *, most: int = 5
) -> str:
    """Write ``pipe 1`` or ``pipes 1, 2``, followed by the singular or plural of `verbs`."""
    listed = list(names)
    is_plural = len(listed) != 1
    subject = f"{noun}{'s' * is_plural} {name_some(listed, most)}"
    return f"{subject} {verbs[is_plural]}" if verbs else subject


def counted(count: float, noun: str) -> str:
    """Write ``1 pipe`` or ``1,200 pipes``."""
    return f"{count:,.10g} {noun}{'s' * (count != 1)}"


def percent(share: float) -> str:
    """Write a share in whole per cent, and one that would round to nothing as ``under 1%``."""
    return "under 1%" if share < 0.005 else f"{share:.0%}"

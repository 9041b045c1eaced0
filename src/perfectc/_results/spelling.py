"""What two spellings of one term have in common."""

from __future__ import annotations


def term_key(name: str) -> str:
    """The same for any spacing, quoting, and order of an interaction's factors."""
    squeezed = "".join(name.replace("`", "").replace('"', "'").split())
    return ":".join(sorted(squeezed.split(":")))

"""Sizes of files and arrays, for messages."""


def in_words(size: float) -> str:
    """A number of bytes in the largest decimal unit that it fills."""
    for unit, power in (("TB", 12), ("GB", 9), ("MB", 6), ("kB", 3)):
        if size >= 10**power:
            return f"{size / 10**power:,.1f} {unit}"
    return f"{size:.0f} bytes"

"""Aligned plain text."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len


def grid(rows: Sequence[Sequence[str]], left: int = 1, indent: str = "  ") -> str:
    """Columns of which the first `left` hold text, and the rest numbers."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def aligned(index: int, text: str) -> str:
        padding = " " * (widths[index] - cell_len(text))
        return text + padding if index < left else padding + text

    return "\n".join((indent + "  ".join(aligned(*cell) for cell in enumerate(row))).rstrip() for row in rows)


def paragraphs(parts: Iterable[str]) -> str:
    return "\n\n".join(filter(None, parts))

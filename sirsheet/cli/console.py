"""Printing: results, warnings and progress, on any console."""

from __future__ import annotations

import codecs
import io
import json
import sys
import time
import unicodedata
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

    from sirsheet.api.result import Result

_PATIENCE = 1.5  # seconds of work before a progress bar appears
_PLAIN = {"Δ": "d", "×": "*", "−": "-", "→": "->", "≥": ">=", "≤": "<=", "′": "'", "≈": "~", "±": "+/-", "∞": "inf"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """For a console that lacks a character: beta for β, dt for Δt."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    greek = name.split()[-1].lower() if name.startswith("GREEK") else ""
    nearest = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _PLAIN.get(character) or greek or nearest or "?", error.start + 1


def prepare_streams() -> None:
    codecs.register_error("spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell-out")


def harmless(text: str) -> str:
    """Without the control characters by which text in a user's file could steer the terminal."""
    return "".join(" " if c != "\n" and unicodedata.category(c) == "Cc" else c for c in text)


def show_warnings(result: Result) -> None:
    sys.stdout.flush()
    for notice in result.warnings:
        print(harmless(f"Warning: {notice.message}"), file=sys.stderr)


def show(result: Result, as_json: bool) -> None:
    print(json.dumps(result.data, indent=2, allow_nan=False) if as_json else harmless(result.text))
    show_warnings(result)


class ProgressBar:
    """A listener for `base.progress` that shows the outermost piece of work, once the command has run a while."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._label: str | None = None
        self._shown: tuple[Progress, TaskID] | None = None

    def __call__(self, label: str, done: int, total: int) -> None:
        if self._label not in (None, label):
            return
        self._label = label
        if done >= total:
            self.close()
        elif time.monotonic() - self._started > _PATIENCE:
            self._shown = self._shown or self._open(label, total)
            self._shown[0].update(self._shown[1], completed=done)

    def _open(self, label: str, total: int) -> tuple[Progress, TaskID]:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
        bar.start()
        return bar, bar.add_task(escape(label), total=total)

    def close(self) -> None:
        if self._shown:
            self._shown[0].stop()
        self._label = self._shown = None

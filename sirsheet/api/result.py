"""What every command gives back."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, is_dataclass
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sirsheet.base.errors import Notice, SirsheetError, quoted, spelling_hint

if TYPE_CHECKING:
    import pandas as pd

Columns = Mapping[str, Any]  # heading -> values


@dataclass(frozen=True)
class Result:
    """`text` is what the command prints, and `data` what it prints with --json."""

    text: str
    data: dict[str, Any]
    paths: tuple[Path, ...]
    warnings: tuple[Notice, ...]
    _tables: Mapping[str, Columns] = field(repr=False, compare=False)

    def __str__(self) -> str:
        return self.text

    def frame(self, name: str | None = None) -> pd.DataFrame:
        """One of the result's tables; the main one unless it is named."""
        import pandas as pd

        name = next(iter(self._tables), "") if name is None else name
        if name not in self._tables:
            message = f"This result has no table {quoted(name)}."
            raise SirsheetError("unknown-name", message, spelling_hint(name, self._tables))
        return pd.DataFrame(dict(self._tables[name]))


def make_result(
    text: str,
    data: Mapping[str, object],
    paths: Iterable[Path] = (),
    warnings: Iterable[Notice] = (),
    tables: Mapping[str, Columns] | None = None,
) -> Result:
    """Adds the paths to the text, and the paths and warnings to the data."""
    written, notices = tuple(paths), tuple(dict.fromkeys(warnings))
    whole = "\n\n".join(filter(None, (text, "\n".join(f"Wrote {path}" for path in written))))
    return Result(whole, strict_json({**data, "warnings": notices, "paths": written}), written, notices, tables or {})


def strict_json(value: Any) -> Any:
    """Plain dicts, lists, text and numbers, with null for a number that is not finite."""
    if is_dataclass(value) and not isinstance(value, type):
        return strict_json(asdict(value))
    if isinstance(value, Mapping):
        return {str(key): strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, float | Fraction):
        return float(value) if math.isfinite(value) else None
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        return strict_json(value.tolist())
    return str(value) if isinstance(value, Path) else value

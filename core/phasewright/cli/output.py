"""Tables and JSON on standard output."""

import json
import math
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import msgspec

from phasewright.arguments import plain


def print_json(content: dict[str, Any]) -> None:
    """Print strict JSON: NaN and infinity become null."""
    # Asked for an indent, the standard library would use its slow encoder.
    text = json.dumps(_finite(plain(content)))
    with suppress(msgspec.DecodeError):  # A file's name need not be valid Unicode.
        text = msgspec.json.format(text, indent=1)
    print(text)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_text(text: str = "") -> None:
    """Print, even to a console whose code page lacks some of the characters."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print_text("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def print_written(paths: Sequence[object], notes: Sequence[str], as_json: bool) -> None:
    if as_json:
        print_json({"files": [str(path) for path in paths], "warnings": notes})
    else:
        print_text(f"wrote {', '.join(map(str, paths))}")
        print_warnings(notes)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print_text(f"warning: {warning}")

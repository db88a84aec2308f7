"""How a running notebook hands its claims, figures and tables to the runner.

The runner names a folder in the kernel's environment. Without one, a notebook writes nothing.
"""

import json
import os
from pathlib import Path
from typing import Any

VARIABLE = "MATHCORE_RECORD_FOLDER"
_LOG = "records.jsonl"


def folder() -> Path | None:
    name = os.environ.get(VARIABLE)
    return Path(name) if name else None


def record(kind: str, entry: dict[str, Any]) -> None:
    if target := folder():
        with (target / _LOG).open("a", encoding="utf-8") as log:
            log.write(json.dumps([kind, entry], allow_nan=False) + "\n")


def read(source: Path, kind: str) -> list[dict[str, Any]]:
    log = source / _LOG
    lines = log.read_text(encoding="utf-8").splitlines() if log.exists() else []
    return [entry for found, entry in map(json.loads, lines) if found == kind]

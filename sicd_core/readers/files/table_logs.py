"""Delta, Iceberg and Hudi tables keep files that they have replaced. Only their logs say which."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path, PurePath
from urllib.parse import unquote

from sicd_core.base.errors import InputError
from sicd_core.readers.files.sources import printable, reading

_BELOW_THE_ROOT = re.compile(r".*=.*|data|metadata|_delta_log|_change_data|_commits")


class TableLogs:
    """`names_in` lists a folder, and gives nothing for one that does not exist."""

    def __init__(
        self,
        names_in: Callable[[PurePath], Collection[str]],
        read: Callable[[PurePath], bytes],
        archive: str = "",
    ) -> None:
        self.names_in, self.read, self.archive = names_in, read, archive
        self._current = cache(self._current_files)

    @classmethod
    def on_disk(cls) -> TableLogs:
        def names_in(folder: PurePath) -> list[str]:
            try:
                return [path.name for path in Path(folder).iterdir()]
            except OSError:
                return []

        return cls(names_in, lambda path: Path(path).read_bytes())

    def allows(self, file: PurePath) -> bool:
        """Whether a file belongs to no such table, or is current in its own."""
        current = self._current(file.parent)
        return current is None or file in current

    def _current_files(self, folder: PurePath) -> set[PurePath] | None:
        if self.names_in(folder / ".hoodie"):
            raise self._refusal(folder, "an Apache Hudi table")
        if any(name.endswith(".metadata.json") for name in self.names_in(folder / "metadata")):
            raise self._refusal(folder, "an Apache Iceberg table")
        if log := self.names_in(folder / "_delta_log"):
            return self._replayed(folder, log)
        return self._current(folder.parent) if _BELOW_THE_ROOT.fullmatch(folder.name) else None

    def _replayed(self, root: PurePath, log: Collection[str]) -> set[PurePath]:
        commits = sorted(name for name in log if re.fullmatch(r"\d{20}\.json", name))
        if [int(name[:20]) for name in commits] != list(range(max(1, len(commits)))):
            raise self._refusal(root, "a Delta table whose log no longer goes back to its start")
        current: set[PurePath] = set()
        for name in commits:
            with reading(printable(self.archive / root / "_delta_log" / name)):
                lines = self.read(root / "_delta_log" / name).splitlines()
            try:
                actions = [json.loads(line) for line in lines if line.strip()]
                added, removed = ([a[k] for a in actions if k in a] for k in ("add", "remove"))
                current -= {root / unquote(file["path"]) for file in removed}
                current |= {root / unquote(file["path"]) for file in added}
                partly_deleted = any(file.get("deletionVector") for file in added)
            except (ValueError, TypeError, KeyError, RecursionError):
                raise self._refusal(root, "a Delta table with a damaged log") from None
            if partly_deleted:
                raise self._refusal(root, "a Delta table that marks rows as deleted")
        return current

    def _refusal(self, root: PurePath, what: str) -> InputError:
        return InputError(
            f"{printable(self.archive / root)} is {what}, so its files may hold rows that were "
            "removed or replaced. Export the table as plain Parquet or CSV, and ingest that."
        )

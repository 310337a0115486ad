"""What reading a delivery leaves in the staging folder: its fixes in spills, and an account."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path

import numpy as np
import pyarrow as pa

from sicd_core.model.fixes import DAY, Fixes
from sicd_core.model.places import Place
from sicd_core.model.tracks import Tracks, person_keys
from sicd_core.privacy import audit, pseudonyms
from sicd_core.readers import Tally
from sicd_core.settings import Settings
from sicd_core.store.blocklist import Blocklist
from sicd_core.store.catalog import Notes
from sicd_core.store.deliveries import Delivery

_MOST_CHARACTERS = 2_000_000  # of a delivery's file names, so that its record fits in a document


@dataclass
class Reading:
    tally: Tally = field(default_factory=Tally)
    blocked: int = 0  # fixes that were left out for their person
    span: tuple[int, ...] = ()  # the first and the last time, if a fix was staged
    hashes: int = 0  # see Tracks.checksum
    places: dict[str, list[Place]] = field(default_factory=dict)  # that its stays name, by person
    ended: float = 0  # deliveries are numbered in the order of reading

    @property
    def fixes(self) -> int:
        return self.tally.fixes - self.blocked

    @property
    def checksum(self) -> str:
        return f"{self.fixes:x}-{self.hashes % 2**64:016x}"

    def add(self, other: Reading) -> None:
        self.tally.add(other.tally)
        self.blocked += other.blocked
        self.hashes += other.hashes
        self.places |= other.places
        self._widen(other.span)

    def spill(
        self, chunks: Iterable[Fixes], stem: Path, blocklist: Blocklist, settings: Settings
    ) -> None:
        """Save each chunk as tracks. The chunks must be counted in this reading's tally."""
        for number, chunk in enumerate(chunk for chunk in chunks if len(chunk)):
            stored = pseudonyms.stored_fixes(chunk, settings)
            tracks = _allowed(Tracks.from_fixes(stored), stored.people, blocklist)
            self.blocked += len(chunk) - len(tracks.fixes)
            if len(tracks):
                times = chunk.time if len(chunk) == len(tracks.fixes) else tracks.fixes["time"]
                self._widen((int(times.min()), int(times.max())))
                self.hashes += tracks.checksum()
                tracks.save(stem.with_name(f"{stem.name}-{number}.arrow"))

    def record(self, delivery: int, run: str, settings: Settings) -> Delivery:
        names = [pseudonyms.sealed(_valid(name), settings) for name in self.tally.files]
        fitting = sum(total <= _MOST_CHARACTERS for total in accumulate(map(len, names)))
        return Delivery(
            delivery,
            self.fixes,
            first=self.span[0],
            last=self.span[-1],
            time=audit.now(),
            actor=audit.current_user(),
            rows=self.tally.rows_read,
            files=names[:fitting],
            more_files=len(names) - fitting,
            run=run,
            checksum=self.checksum,
        )

    def warnings(self, delivery: int, settings: Settings) -> Notes:
        files = self.tally.files
        texts = (pseudonyms.stored_note(text, files, settings) for text in self.tally.warnings)
        return self.notes(delivery, texts)

    def notes(self, delivery: int, texts: Iterable[str]) -> Notes:
        """Warnings for the screenings of this delivery's days."""
        first, last = (time // DAY for time in self.span)
        return [
            {"text": text, "first_period": first, "last_period": last, "deliveries": [delivery]}
            for text in map(_valid, texts)
        ]

    def _widen(self, times: tuple[int, ...]) -> None:
        if both := (*self.span, *times):
            self.span = min(both), max(both)


def _allowed(tracks: Tracks, people: pa.StringArray, blocklist: Blocklist) -> Tracks:
    blocked = [one for one in people.to_pylist() if one in blocklist] if blocklist else []
    if not blocked:
        return tracks
    return tracks.take(np.flatnonzero(~np.isin(tracks.keys, person_keys(pa.array(blocked)))))


def _valid(text: str) -> str:
    """A file's name may hold bytes that are not UTF-8, which MongoDB refuses."""
    return text.encode(errors="replace").decode()

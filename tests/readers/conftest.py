import pickle
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sicd_core.base.errors import InputError
from sicd_core.readers import Tally, read_cases, read_frame, read_unit, split_inputs
from sicd_core.settings import load_settings
from tests.readers.helpers import iso


@dataclass
class Result:
    chunks: list
    tally: Tally

    @property
    def fixes(self):
        return [
            (chunk.people[person].as_py(), iso(time), lon / 1e7, lat / 1e7)
            for chunk in self.chunks
            for person, time, lon, lat in zip(
                *(a.tolist() for a in (chunk.person, chunk.time, chunk.lon, chunk.lat)), strict=True
            )
        ]

    @property
    def times(self):
        return [time for _, time, _, _ in self.fixes]

    @property
    def people(self):
        return [person for person, *_ in self.fixes]

    @property
    def stated(self):
        return [flag for chunk in self.chunks for flag in chunk.stated.tolist()]

    @property
    def accuracy(self):
        return [metres for chunk in self.chunks for metres in chunk.accuracy.tolist()]

    @property
    def warnings(self):
        return "\n".join(self.tally.warnings)


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes to a file with no telling name, or a dict of them to a folder."""
    serial = count()

    def write(content, path=None):
        if isinstance(content, Path | pd.DataFrame):
            return content
        path = path or tmp_path / f"input-{next(serial)}"
        if isinstance(content, dict):
            path.mkdir()
            for name, member in content.items():
                write(member, path / name)
        else:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(save, tmp_path):
    """Reads as an ingest does, and checks what must hold of any input."""
    scratch = tmp_path / "scratch"
    scratch.mkdir()

    def run(content, **given):
        settings, source = load_settings(**given), save(content)
        chunks, tally = [], Tally()
        if isinstance(source, pd.DataFrame):
            chunks += read_frame(source, settings, tally, scratch)
        else:
            for unit in pickle.loads(pickle.dumps(split_inputs([source], settings))):
                own = Tally()
                chunks += read_unit(unit, settings, own, scratch)
                tally.add(pickle.loads(pickle.dumps(own)))
        tally.check()
        kept = tally.rows_read - sum(tally.set_aside.values()) - tally.stay_rows + tally.stay_fixes
        assert kept == tally.fixes == sum(map(len, chunks))
        for chunk in chunks:
            assert 0 < len(chunk) <= settings.chunk_fixes
            assert len(set(chunk.people.to_pylist())) == len(chunk.people)
            assert chunk.person.dtype == chunk.lon.dtype == chunk.lat.dtype == np.int32
        return Result(chunks, tally)

    return run


@pytest.fixture
def listed(save):
    return lambda content, **given: read_cases(save(content), load_settings(**given))


@pytest.fixture
def refusal(read):
    def message(content, **given):
        with pytest.raises(InputError) as caught:
            read(content, **given)
        return str(caught.value)

    return message

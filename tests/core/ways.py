"""Make leaves read the store in one way, whatever it costs."""

import math
from contextlib import contextmanager

import pytest

from sicd_core.pipeline.screening import leaf

WAYS = ["blocks", "tracks"]


@contextmanager
def reading(way):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(leaf, "_TRACKS_FROM", math.inf if way == "blocks" else -1)
        yield

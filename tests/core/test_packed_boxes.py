"""A packed box passes every window that it overlaps, wherever it is and however large."""

import numpy as np
import pytest

from sicd_core.index.boxes import BOX
from sicd_core.index.grid import Cells
from sicd_core.index.packed_boxes import may_overlap, pack_box, pack_window

CELLS = Cells(lon_bits=14, lat_bits=13, time_bits=8)
AXES = {("west", "east"): 14, ("south", "north"): 13, ("first", "last"): 8}


def boxes_and_windows(random, count, window_cells, apart_cells):
    boxes, windows = np.zeros((2, count), BOX)
    for (low, high), bits in AXES.items():
        cell = random.integers(-(2**29) * (bits > 8), 2**29, count) >> bits << bits
        boxes[low], boxes[high] = cell + np.sort(random.integers(0, 1 << bits, (2, count)), axis=0)
        size = random.integers(0, window_cells << bits, count)
        apart = random.integers(-apart_cells << bits, (apart_cells << bits) + 1, count)
        # Half of them touch at one edge, where rounding could lose them.
        windows[low] = np.where(random.random(count) < 0.5, boxes[high], boxes[low] - size) + apart
        windows[high] = windows[low] + size
    return boxes, windows


def passing(boxes, windows):
    def passes(box, window):
        window = np.rec.array(window.astype([(name, "i8") for name in BOX.names]))
        edges = ((int(box[low]), int(box[high])) for low, high in AXES)
        return may_overlap(pack_window(CELLS, window), pack_box(CELLS, *edges))

    return np.array(list(map(passes, boxes, windows)))


def overlap(boxes, windows):
    along = [(boxes[low] <= windows[high]) & (windows[low] <= boxes[high]) for low, high in AXES]
    return np.logical_and.reduce(along)


@pytest.mark.parametrize("window_cells", [1, 7, 40])
@pytest.mark.parametrize("apart_cells", [0, 1])
def test_a_packed_box_never_misses_an_overlap(window_cells, apart_cells):
    random = np.random.default_rng(window_cells)
    boxes, windows = boxes_and_windows(random, 1000, window_cells, apart_cells)
    wanted = overlap(boxes, windows)
    assert wanted.sum() > 30 and passing(boxes, windows)[wanted].all()


def test_few_other_boxes_pass():
    boxes, windows = boxes_and_windows(np.random.default_rng(0), 1000, 1, 100)
    assert passing(boxes, windows)[~overlap(boxes, windows)].mean() < 0.01

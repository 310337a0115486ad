"""Location files to chunks of valid fixes, and case files to cases.

`sources` unpacks folders and archives, a module of `formats` turns each file into a `Table` of
cells by role, and `checks` or `cases` interprets the cells, the same way for every format.
"""

from sicd_core.readers.cases.cells import read_cells
from sicd_core.readers.cases.lists import CaseList, looks_like_cases, parse_time, read_cases
from sicd_core.readers.cases.near_ids import similar_ids
from sicd_core.readers.fixes.tally import Tally
from sicd_core.readers.fixes.units import ReadUnit, read_frame, read_unit, split_inputs
from sicd_core.readers.tables.ids import tidy_id

__all__ = [
    "CaseList",
    "ReadUnit",
    "Tally",
    "looks_like_cases",
    "parse_time",
    "read_cases",
    "read_cells",
    "read_frame",
    "read_unit",
    "similar_ids",
    "split_inputs",
    "tidy_id",
]

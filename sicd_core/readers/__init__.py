"""Location files to chunks of valid fixes, and case files to cases.

`sources` unpacks folders and archives, a module of `formats` turns each file into a `Table` of
cells by role, and `checks` or `cases` interprets the cells, the same way for every format.
"""

from sicd_core.readers.cases import CaseList, looks_like_cases, parse_time, read_cases
from sicd_core.readers.cells import read_cells
from sicd_core.readers.ids import tidy_id
from sicd_core.readers.near_ids import similar_ids
from sicd_core.readers.portions import Portion, read_frame, read_portion, split_inputs
from sicd_core.readers.tally import Tally

__all__ = [
    "CaseList",
    "Portion",
    "Tally",
    "looks_like_cases",
    "parse_time",
    "read_cases",
    "read_cells",
    "read_frame",
    "read_portion",
    "similar_ids",
    "split_inputs",
    "tidy_id",
]

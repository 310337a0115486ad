"""Limits on input, each well above real files. docs/operator/formats.md lists them."""

MB = 1 << 20

LINE_BYTES = 1 * MB
RECORD_BYTES = 64 * MB  # one JSON record, or the text of one XML element
NESTING = 64
ARCHIVE_NESTING = 4
ARCHIVE_MEMBERS = 500_000
EXPANSION = 200  # an archive may unpack to this many times its size,
EXPANSION_FLOOR = 256 * MB  # or to this much, if that is more
WORKBOOK_BYTES = 2048 * MB
SHEET_CELLS = 100_000_000
STAY_DAYS = 60
STAY_FIXES = 10_000_000  # stays may stand for this many fixes, and for a day's more for each stay
CASES = 1_000_000

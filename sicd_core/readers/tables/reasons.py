"""Why a row is set aside, and what to do about a file that is full of such rows."""

from sicd_core.model.fixes import MAX_ID_BYTES
from sicd_core.readers.files.limits import STAY_DAYS
from sicd_core.settings import Settings

MISSHAPEN = "wrong number of fields"
NO_TIME = "no time"
UNREADABLE_TIME = "unreadable time"
NO_TIME_OF_DAY = "date without a time of day"
NO_POSITION = "no position"
OUT_OF_RANGE = "position out of range"
NULL_ISLAND = "position at (0, 0)"
TOO_EARLY = "dated before 1990"
TOO_LATE = "dated more than a day ahead"
NO_END = "stay without an end"
BACKWARDS = "stay that ends before it starts"
LONG_STAY = f"stay longer than {STAY_DAYS} days"
NO_ID = "no person id"
PLACEHOLDER_ID = "no person id, but a placeholder"
ROUNDED_ID = "id rounded by a spreadsheet"
LONG_ID = f"id longer than {MAX_ID_BYTES} bytes"
GARBLED_ID = "id in another encoding"
INACCURATE = "accuracy worse than --max-accuracy"

_TIME = (
    "Write times as 2024-03-14 09:00:00 or as epoch seconds with all their digits, "
    "or name the right column with --columns timestamp=COLUMN."
)
REMEDIES = {
    MISSHAPEN: "Put quotes around values that hold the separator, such as decimal commas.",
    NO_TIME: "Export the track with its times, or name their column: --columns timestamp=COLUMN.",
    UNREADABLE_TIME: _TIME,
    NO_TIME_OF_DAY: "Add the times, or name their column with --columns timestamp=COLUMN.",
    NO_POSITION: "Give each place as latitude and longitude, or name their columns with --columns.",
    OUT_OF_RANGE: "Give decimal degrees, or name the coordinate system with --crs.",
    NULL_ISLAND: "The device had no signal. Remove those rows.",
    TOO_EARLY: f"The device's clock may not have been set. {_TIME}",
    TOO_LATE: "Check the device's clock, this machine's clock and --date-order.",
    NO_END: "Give each stay an end.",
    BACKWARDS: "Check the start and end columns.",
    LONG_STAY: "Check the dates, or split the stay.",
    NO_ID: "Fill in the ids, or pass --person-id.",
    PLACEHOLDER_ID: "Such an id, as NULL or all zeros, stands for anyone who has none.",
    ROUNDED_ID: "Its last digits are lost. Export the file again with the id column as text.",
    LONG_ID: "Shorten the ids, or name the right column with --columns person_id=COLUMN.",
    GARBLED_ID: "Save the file as UTF-8, or pass --encoding.",
    INACCURATE: "Raise --max-accuracy to keep them.",
}

# Likely causes of positions out of range.
SWAPPED = (
    "Latitude and longitude seem to be swapped. Correct the header, or name the columns the "
    "other way round with --columns latitude=COLUMN,longitude=COLUMN."
)
PROJECTED = (
    "The coordinates seem to be projected, in metres, not in degrees. Name their system with "
    "--crs, such as --crs EPSG:25830. If they are degrees that lost their decimal point, export "
    "them again."
)
ROLLOVER = (
    "Some dates may be 1,024 weeks (19.6 years) early, as after a GPS week rollover. They were "
    "stored as they stand. If the track is recent, add 7,168 days and ingest it again."
)


def remedy(reason: str, settings: Settings) -> str:
    return REMEDIES[reason]

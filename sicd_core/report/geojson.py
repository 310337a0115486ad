"""episodes.geojson: a point for each encounter, where the two were closest."""

import json
from pathlib import Path

from sicd_core.report.calls import rows
from sicd_core.report.content import Report
from sicd_core.report.csv_files import iso_times, rounded


def write(report: Report, folder: Path) -> None:
    times = {name: iso_times(report.episodes[name], report.zone) for name in ("start", "end")}
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    with (folder / "episodes.geojson").open("w", encoding="utf-8") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for number, episode in enumerate(rows(rounded(report.episodes.assign(**times)))):
            position = [episode.pop("longitude"), episode.pop("latitude")]
            geometry = {"type": "Point", "coordinates": position}
            feature = {"type": "Feature", "geometry": geometry, "properties": episode}
            file.write((",\n" if number else "\n") + encode(feature))
        file.write("\n]}\n")

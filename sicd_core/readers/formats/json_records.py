"""Records wherever they stand in a JSON file: plain objects, GeoJSON, OwnTracks, Safe Paths."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, zip_longest
from typing import Any

from sicd_core.readers.files import limits
from sicd_core.readers.files.text import Text
from sicd_core.readers.formats.google import google_records
from sicd_core.readers.formats.json_stream import JsonStream, too_deep
from sicd_core.readers.headings.usual import has_position, has_time
from sicd_core.readers.tables.columns import Header, Sought
from sicd_core.readers.tables.table import Record, Rows, Table, UnrecognisedError, batches

_LINE_TIMES = ("coordTimes", "times", "timestamps", "time", "timestamp")
_POSITION = {"longitude", "latitude", "position"}
_CONTAINERS = {list, dict}
_RECORDS_TO_RECOGNISE = 100_000


def json_table(text: Text, sought: Sought, google: bool) -> Table:
    return _Finder(text, sought, google).table()


def owntracks_table(text: Text, sought: Sought) -> Table:
    """The Recorder's .rec files: a time and a topic, then JSON, on each line."""
    return _Finder(text, sought, google=False, between=r"[^{\n]*").table()


class _Finder:
    def __init__(self, text: Text, sought: Sought, google: bool, between: str = "") -> None:
        self.text, self.sought, self.google, self.between = text, sought, google, between
        self.name = text.source.name
        self.format = "Google location history" if google else "JSON"
        self.columns: dict[str, str] = {}
        self.headers: dict[tuple[str, ...], Header] = {}

    def table(self) -> Table:
        first_records = islice(self.records(), _RECORDS_TO_RECOGNISE)
        found = self.google or any(_POSITION & record.keys() for record in first_records)
        headers = sorted(self.headers.values(), key=lambda header: -len(header.places))
        if not found:
            if headers and not headers[0].complete:
                raise self.sought.shortfall(headers[0], self.name)
            raise UnrecognisedError(f"{self.name} holds no fixes. Check that it is the right file.")
        names = headers[0].names if headers else ()
        return Table(self.name, self.format, self.rows, self.columns, names, self.google, self.text)

    def rows(self) -> Iterator[Rows]:
        return batches(self.records())

    def records(self) -> Iterator[Record]:
        for value, key, outer in JsonStream(self.text, self.between):
            person = None
            for members in outer:
                person = self._wrapper_person(members) or person
            yield from self._search(value, key, person, listed=True, depth=len(outer))

    def _search(
        self, value: Any, key: str, person: Any, listed: bool, depth: int
    ) -> Iterator[Record]:
        if depth > limits.NESTING:
            raise too_deep(self.name)
        if isinstance(value, list):
            for item in value:
                yield from self._search(item, key, person, True, depth + 1)
        elif not isinstance(value, dict):
            return
        elif self.google:
            if (records := google_records(value, key)) is None:
                records = self._members(value, None, depth)
            yield from records
        elif value.get("type") == "Feature":
            self.format = "GeoJSON"
            yield from self._feature(value, person)
        elif value.get("_type", "location") != "location":
            return  # OwnTracks' waypoints, cards and commands
        else:
            self.format = "OwnTracks" if "_type" in value else self.format
            yield from self._plain(value, person, listed, depth)

    def _members(self, value: Record, person: Any, depth: int) -> Iterator[Record]:
        for key, member in value.items():
            if isinstance(member, list | dict):
                yield from self._search(member, key, person, False, depth + 1)

    def _plain(self, value: Record, person: Any, listed: bool, depth: int) -> Iterator[Record]:
        """The object if it is a whole record, else the records in it, else what there is of it."""
        header, record = self._by_role(_flattened(value))
        whole = header.complete
        if not whole or list in map(type, value.values()):
            # A whole record's objects are its own columns, but its lists may hold more records.
            members = {k: v for k, v in value.items() if not whole or type(v) is list}
            inner = self._members(members, self._wrapper_person(value) or person, depth)
            if whole:
                inner = (found for found in inner if _POSITION & found.keys())
            if (first := next(inner, None)) is not None:
                yield first
                yield from inner
                return
        if whole or (listed and self._is_partial(record)):
            yield self._adopt(header, record, person)

    def _is_partial(self, record: Record) -> bool:
        return has_position(record) or has_time(record)

    def _wrapper_person(self, value: Record) -> Any:
        """The id that an object gives to the fixes listed in it."""
        if self.google:
            return None
        header, record = self._by_role({k: v for k, v in value.items() if _is_scalar(v)})
        if (person := record.get("person_id")) is not None:
            self.columns.setdefault("person_id", header.columns["person_id"])
        return person

    def _by_role(self, fields: Record) -> tuple[Header, Record]:
        names = tuple(fields)
        if (header := self.headers.get(names)) is None:
            if len(self.headers) > 1000:
                self.headers.clear()
            header = self.headers[names] = self.sought.match(names)
        return header, {role: fields[names[place]] for role, place in header.places.items()}

    def _adopt(self, header: Header, record: Record, person: Any) -> Record:
        if not record.keys() <= self.columns.keys():
            self.columns.update(header.columns | self.columns)
        if person is not None:
            own = "person_id" in record and header.columns["person_id"].lower() != "id"
            record["person_id"] = record["person_id"] if own else person
        return record

    def _feature(self, feature: Record, person: Any) -> Iterator[Record]:
        geometry, properties = (_object(feature.get(part)) for part in ("geometry", "properties"))
        header, record = self._by_role(_flattened(properties))
        record = self._adopt(header, record, person)
        if not (coordinates := geometry.get("coordinates")):
            yield record | {"longitude": None, "latitude": None}
        elif geometry.get("type") == "Point":
            yield record | _point(coordinates)
        else:
            lists = [_object(properties.get("coordinateProperties")).get("times")]
            lists += [properties.get(name) for name in _LINE_TIMES]
            times = next((found for found in lists if isinstance(found, list)), None)
            if times is None:  # an area, or a line that says nothing of when
                yield {"longitude": None, "latitude": None}
                return
            if geometry.get("type") == "MultiLineString":
                coordinates, times = _chained(coordinates), _chained(times)
            who = {role: record[role] for role in record.keys() & {"person_id", "timezone"}}
            for point, time in zip_longest(_list(coordinates), times):
                yield who | _point(point) | {"timestamp": time}


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _object(value: Any) -> Record:
    return value if isinstance(value, dict) else {}


def _list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _chained(lines: Any) -> list[Any]:
    return [item for line in _list(lines) for item in _list(line)]


def _point(coordinates: Any) -> Record:
    lon, lat, *_ = *_list(coordinates), None, None
    return {"longitude": lon, "latitude": lat}


def _flattened(value: Record, prefix: str = "") -> Record:
    """Nested objects as columns such as `coords.latitude`."""
    if not prefix and _CONTAINERS.isdisjoint(map(type, value.values())):
        return value
    fields: Record = {}
    for key, member in value.items():
        if type(member) is dict:
            if member.get("type") == "Point":
                fields |= _point(member.get("coordinates"))
            elif prefix.count(".") < 2:
                fields |= _flattened(member, f"{prefix}{key}.")
        elif type(member) is not list:
            fields[prefix + key] = member
    return fields

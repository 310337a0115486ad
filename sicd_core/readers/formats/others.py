"""Formats that are known but not read. Each is refused by its name, with what to do."""

import re

from sicd_core.readers.files.sources import Source
from sicd_core.readers.tables.table import OtherFormatError

_TO_GPX = "Convert it to GPX, for example with GPSBabel."
_TO_TABLE = "Export it as CSV or Parquet."
_WITH_GDAL = "Export its points as CSV or GeoJSON, for example with QGIS or ogr2ogr."
_UNPACK = "Unpack it yourself and ingest the folder."
_SIGNATURES = [
    (re.compile(pattern, re.DOTALL), what, remedy)
    for pattern, what, remedy in (
        (rb"[\x0c\x0e].{7}\.FIT", "a FIT activity", _TO_GPX),
        (rb"(?:[^\n]{0,200}\n){0,5}?\$G[A-Z]{4},[^\n]{0,120}\*[0-9A-F]{2}", "an NMEA log", _TO_GPX),
        (rb"A\w{3}[^\n]{0,80}\nHF", "an IGC flight log", _TO_GPX),
        (rb"OziExplorer ", "an OziExplorer file", _TO_GPX),
        (rb"\xb5b[\x01-\x0d]", "a u-blox UBX log", _TO_GPX),
        (rb"SQLite format 3\0.{52}GP(KG|1)", "a GeoPackage", _WITH_GDAL),
        (rb"SQLite format 3\0", "an SQLite database", "Export the table as CSV."),
        (rb".{8}DUCK.\0\0\0", "a DuckDB database", _TO_TABLE),
        (rb"PGDMP|--\s+-- PostgreSQL database dump|-- MySQL dump", "a database dump", _TO_TABLE),
        (rb"\0\0\x27\x0a", "a shapefile", _WITH_GDAL),
        (rb"fgb\x03fgb", "a FlatGeobuf file", _WITH_GDAL),
        (rb"\x03.[\x01-\x0c][\x01-\x1f].{8}\0{2}", "a dBASE table", _TO_TABLE),
        (rb"Obj\x01", "an Avro file", _TO_TABLE),
        (rb"ORC[^ -~]", "an ORC file", _TO_TABLE),
        (rb"ARROW1\0|FEA1", "an Arrow or Feather file", _TO_TABLE),
        (rb"\x89HDF\r\n|CDF[\x01\x02]", "an HDF5 or NetCDF file", _TO_TABLE),
        (rb"\x80[\x02-\x05][\x95c}\](]", "a Python pickle", _TO_TABLE),
        (rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]", "an R data file", _TO_TABLE),
        (rb"\$FL[23]@|<stata_dta>|\0{12}\xc2\xea\x81\x60", "an SPSS, Stata or SAS file", _TO_TABLE),
        (rb"\0\x01\0\0Standard (Jet|ACE)", "an Access database", "Export the table as CSV."),
        (rb"%PDF-", "a PDF document", "Ask for the table itself, as CSV or Excel."),
        (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
        (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
        (rb"\xff\x06\0\0sNaPpY|\x89LZO\0|\x1f\x9d", "a Snappy, LZO or .Z file", _UNPACK),
        (rb"-----BEGIN PGP MESSAGE|age-encryption\.org/", "an encrypted file", "Decrypt it first."),
        (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the file that it stands for."),
    )
]


def refuse_other_formats(source: Source) -> None:
    for signature, what, remedy in _SIGNATURES:
        if signature.match(source.head, 0, 2000):
            raise OtherFormatError(f"{source.name} is {what}, which is not read. {remedy}")

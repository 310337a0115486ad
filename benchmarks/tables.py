"""Reading the workloads' files, and deriving others from them."""

from pathlib import Path

import pandas as pd

from benchmarks.peer import connect


def read_table(path: Path) -> pd.DataFrame:
    """A file of cases or contacts, with its ids as text."""
    ids = {"case_id": str, "person_id": str}
    return pd.read_csv(path, dtype=ids, keep_default_na=False, low_memory=False)


def derive(source: Path, query: str, target: Path, **tables: pd.DataFrame) -> Path:
    """Write the result of a query over the Parquet file `source` and these tables."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with connect() as db:
        for name, table in {"source": db.read_parquet(str(source)), **tables}.items():
            db.register(name, table)
        db.sql(query).to_parquet(str(target), compression="zstd")
    return target

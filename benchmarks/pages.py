"""Put a benchmark's tables into a page of the docs, between two comments that name it."""

import re
from pathlib import Path


def record(page: Path, name: str, text: str) -> None:
    opening, closing = f"<!-- {name} -->\n", f"<!-- /{name} -->"
    written, places = re.subn(
        f"{opening}.*?{closing}",
        lambda _: opening + text + closing,
        page.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    if places:
        page.write_text(written, encoding="utf-8")

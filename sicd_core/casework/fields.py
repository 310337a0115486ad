"""Checks of what people type, with errors that a form can show beside the field."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from sicd_core.base.errors import InputError
from sicd_core.model.fixes import MAX_ID_BYTES


class FieldError(InputError):
    """`mistakes` has a sentence for each field that is wrong."""

    def __init__(self, mistakes: Mapping[str, str]) -> None:
        super().__init__(mistakes)
        self.mistakes = dict(mistakes)

    def __str__(self) -> str:
        return " ".join(f"{field}: {problem}" for field, problem in self.mistakes.items())


@contextmanager
def in_field(field: str) -> Iterator[None]:
    """Lay any bad input within to this field."""
    try:
        yield
    except FieldError:
        raise
    except InputError as error:
        raise FieldError({field: str(error)}) from None


@contextmanager
def in_row(file: str, number: int) -> Iterator[None]:
    """Lay any bad input within to this row of a file that is imported whole or not at all."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}, row {number}: {error} Nothing was imported.") from None


def checked_text(field: str, text: str, longest: int) -> str:
    """Text that MongoDB and every report file can hold."""
    text = text.encode(errors="replace").decode().replace("\0", "").strip()
    if len(text) > longest:
        raise FieldError({field: f"It has more than {longest:,} characters. Shorten it."})
    return text


def checked_id(field: str, text: str) -> str:
    """An id that was typed, as the same id in a file would be stored."""
    if not text.isascii() or not text.isalnum():
        from sicd_core.readers import tidy_id

        text = tidy_id(text)
    if not text:
        raise FieldError({field: "It is empty. Fill it in."})
    if field == "person_id" and len(text.encode()) > MAX_ID_BYTES:
        raise FieldError({field: f"It is longer than {MAX_ID_BYTES} bytes, so it is no id."})
    return text

"""JSON of any size, a value at a time.

Whatever fits in the buffer goes to the standard library's decoder, which also takes the NaN that
Python and R write. Only the arrays and objects too large for it are stepped through here.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from sicd_core.base.errors import InputError
from sicd_core.readers.files import limits
from sicd_core.readers.files.sources import UnusableError
from sicd_core.readers.files.text import Text
from sicd_core.readers.tables.table import Record

BUFFER = limits.MB
_SPACE = re.compile(r"\s*")
_KEPT_WHOLE = ("geometry", "properties", "timelinePath", "placeVisit", "activitySegment")
_TOO_LARGE = object()


class Nested(NamedTuple):
    value: Any
    key: str  # of the nearest object member that holds it
    outer: tuple[Record, ...]  # the members read so far of the objects around it


def too_deep(name: str) -> InputError:
    return InputError(
        f"{name} is nested more than {limits.NESTING} levels deep, which is the limit. "
        "Check that it is the right file."
    )


class JsonStream:
    """The values of a JSON or JSON Lines file. A large object follows its large members."""

    def __init__(self, text: Text, between: str = r"\s*") -> None:
        self.name, self.blocks = text.source.name, text.blocks(BUFFER)
        self.between = re.compile(between)  # what may stand before each outermost value
        self.decode = json.JSONDecoder(strict=False).raw_decode
        self.buffer, self.at, self.lines_dropped, self.ended = "", 0, 0, False

    def __iter__(self) -> Iterator[Nested]:
        while self._peek():
            self.at = self.between.match(self.buffer, self.at).end()  # type: ignore[union-attr]
            yield from self._values("", (), depth=0)

    def _fill(self, size: int) -> None:
        self.lines_dropped += self.buffer.count("\n", 0, self.at)
        texts = [self.buffer[self.at :]]
        while sum(map(len, texts)) < 2 * size and not self.ended:
            block = next(self.blocks, None)
            self.ended = block is None
            texts.append((block or b"").decode())
        self.buffer, self.at = "".join(texts), 0

    def _peek(self) -> str:
        """The next character that is not a space, or "" at the end."""
        while True:
            self.at = _SPACE.match(self.buffer, self.at).end()  # type: ignore[union-attr]
            if len(self.buffer) - self.at >= BUFFER or self.ended:
                return self.buffer[self.at : self.at + 1]
            self._fill(BUFFER)

    def _take(self, allowed: str) -> str:
        if not (mark := self._peek()) or mark not in allowed:
            raise self._fault(self.at)
        self.at += 1
        return mark

    def _fault(self, position: int, unfinished: bool = False) -> UnusableError:
        if self.ended and (unfinished or not re.search(r"[,\]}]", self.buffer[position:])):
            return UnusableError(
                f"{self.name} is cut short: its JSON ends in the middle. Export or copy it again."
            )
        line = self.lines_dropped + self.buffer.count("\n", 0, position) + 1
        return UnusableError(
            f"{self.name}, line {line}: this is not valid JSON. Look for a stray comma, a comment "
            "or a missing quote, or export the file again."
        )

    def _value(self, whole: bool) -> Any:
        """The next value. Unless `whole`, _TOO_LARGE for a container that outruns the buffer."""
        container = self._peek() in ("[", "{")
        while True:
            try:
                value, self.at = self.decode(self.buffer, self.at)
                return value
            except RecursionError:
                raise too_deep(self.name) from None
            except json.JSONDecodeError as error:
                open_string = error.msg.startswith("Unterminated")
                if self.ended or not (open_string or error.pos > len(self.buffer) - 20):
                    raise self._fault(error.pos, open_string) from None
            except ValueError:  # a number of thousands of digits
                raise self._fault(self.at) from None
            if container and not whole:
                return _TOO_LARGE
            self._check_size(size := len(self.buffer) - self.at)
            self._fill(size + 1)

    def _check_size(self, size: int) -> None:
        if size > limits.RECORD_BYTES:
            raise InputError(
                f"{self.name} has a record larger than {limits.RECORD_BYTES // limits.MB} MB, "
                "which is the limit. Export it as a list of points."
            )

    def _values(self, key: str, outer: tuple[Record, ...], depth: int) -> Iterator[Nested]:
        if (value := self._value(whole=False)) is _TOO_LARGE:
            yield from self._step_through(key, outer, depth + 1)
        else:
            yield Nested(value, key, outer)

    def _step_through(self, key: str, outer: tuple[Record, ...], depth: int) -> Iterator[Nested]:
        if depth > limits.NESTING:
            raise too_deep(self.name)
        closing = "]" if self._take("[{") == "[" else "}"
        members: Record = {}
        held = 0
        while self._peek() != closing:
            if closing == "]":
                yield from self._values(key, outer, depth)
            else:
                name = str(self._value(whole=True))
                self._take(":")
                self._peek()
                before = self.at
                if (value := self._value(whole=name in _KEPT_WHOLE)) is _TOO_LARGE:
                    yield from self._step_through(name, (*outer, members), depth + 1)
                else:
                    members[name] = value
                    self._check_size(held := held + len(name) + abs(self.at - before))
            if self._peek() != closing:
                self._take(",")
        self.at += 1
        if members:
            yield Nested(members, key, outer)

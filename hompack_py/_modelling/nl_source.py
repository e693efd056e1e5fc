"""The items of an .nl file, from its text or its binary form."""

import codecs
import re
import struct
import warnings
from typing import Any, NoReturn, Protocol

_COMMENT = re.compile(r"#.*")
_HEADER_LINES = 10


class NlError(ValueError):
    """A file is not a valid .nl file."""


class Source(Protocol):
    """`kinds` spells fields: i an integer, r a real, s a short integer and n a name."""

    def key(self) -> str:
        """The letter or digit that begins the next item, or "" at the end of the file."""

    def fields(self, kinds: str) -> list[Any]:
        """The rest of the item."""

    def line(self, kinds: str) -> list[Any]:
        """An item that has no key."""

    def finish(self) -> None:
        """Warn if the last item may have been cut short unseen."""

    def fail(self, problem: str) -> NoReturn: ...


def open_source(content: bytes, name: str) -> tuple[list[list[str]], Source]:
    """The words of each line of the header, and the items that follow it."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", "replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    if not re.match(rb"\s*[gb] *(\d|#|\r|\n)", content):
        raise NlError(f"{name}, line 1: this is not an .nl file, which begins with g or b")
    if content.startswith(b"b"):
        *lines, body = content.split(b"\n", _HEADER_LINES)
        header = _Text(b"\n".join(lines), name).header()
        return header, _Binary(content, len(content) - len(body), header[5][2:3] == ["2"], name)
    text = _Text(content, name)
    return text.header(), text


class _Text:
    def __init__(self, content: bytes, name: str) -> None:
        text = content.decode("latin-1").replace("\r\n", "\n").replace("\r", "\n")
        self._lines = iter(_COMMENT.sub("", text).split("\n"))
        self._name, self._number, self._rest = name, 0, ""
        self._is_open_ended = bool(text.rpartition("\n")[2].strip())

    def header(self) -> list[list[str]]:
        header = [self._next().split() for _ in range(_HEADER_LINES)]
        if not header[-1]:
            self.fail("the file is cut short, within its header")
        return header

    def _next(self) -> str:
        for line in self._lines:
            self._number += 1
            if line := line.strip():
                return line
        return ""

    def key(self) -> str:
        line = self._next()
        self._rest = line[1:]
        return line[:1]

    def fields(self, kinds: str) -> list[Any]:
        try:
            if kinds == "i":
                return [int(self._rest)]
            words = self._rest.split()
            return [_READERS[kind](word) for kind, word in zip(kinds, words, strict=True)]
        except ValueError:
            wanted = " and ".join(_DESCRIPTIONS[kind] for kind in kinds) or "nothing more"
            self.fail(f"expected {wanted}, but found {self._rest[:40]!a}")

    def line(self, kinds: str) -> list[Any]:
        self._rest = self._next()
        if not self._rest:
            self.fail("the file is cut short")
        return self.fields(kinds)

    def finish(self) -> None:
        if self._is_open_ended:
            warning = f"{self._name} has no final newline, so its last number may be cut short."
            warnings.warn(warning, stacklevel=4)

    def fail(self, problem: str) -> NoReturn:
        raise NlError(f"{self._name}, line {self._number}: {problem}") from None


_READERS = {"i": int, "s": int, "r": float, "n": str}
_DESCRIPTIONS = {"i": "an integer", "s": "an integer", "r": "a number", "n": "a name"}


class _Binary:
    def __init__(self, content: bytes, offset: int, is_big_endian: bool, name: str) -> None:
        self._content, self._offset, self._name = content, offset, name
        order = ">" if is_big_endian else "<"
        self._formats = {k: struct.Struct(order + f) for k, f in zip("irsn", "idhi", strict=True)}

    def key(self) -> str:
        self._offset += 1
        return self._content[self._offset - 1 : self._offset].decode("latin-1")

    def fields(self, kinds: str) -> list[Any]:
        values = []
        for kind in kinds:
            form = self._formats[kind]
            if self._offset + form.size > len(self._content):
                self.fail("the file is cut short")
            values.append(form.unpack_from(self._content, self._offset)[0])
            self._offset += form.size
            if kind == "n":
                start, self._offset = self._offset, self._offset + max(values[-1], 0)
                values[-1] = self._content[start : self._offset].decode("latin-1")
        return values

    line = fields

    def finish(self) -> None:
        pass

    def fail(self, problem: str) -> NoReturn:
        raise NlError(f"{self._name}, byte {min(self._offset, len(self._content))}: {problem}")

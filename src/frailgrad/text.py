"""Bytes to text, however the file was saved. Nothing here imports a numerical library."""

from __future__ import annotations

import codecs

from frailgrad.errors import InputError

# The UTF-32 marks come first, because the little-endian one starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Decoding with `surrogateescape` leaves each byte that is not UTF-8 as U+DC00 plus its value.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}


class Decoder:
    """Decodes a file piece by piece, given its first bytes.

    A byte-order mark decides, then `encoding`. Failing both, the text is UTF-16 if every other
    byte is zero and UTF-8 otherwise. Bytes that are then not UTF-8 are read as Windows-1252, and
    `guessed` says so.
    """

    def __init__(self, start: bytes, name: str, encoding: str | None = None) -> None:
        marked = next((codec for mark, codec in _MARKS.items() if start.startswith(mark)), None)
        self.name = name
        self.encoding = marked or encoding or _unmarked(start[:2000])
        self.guessed = False
        self._may_guess = encoding is None and self.encoding.startswith("utf-8")
        self._decoder = codecs.getincrementaldecoder(self.encoding)()

    def decode(self, piece: bytes, final: bool = False) -> str:
        state = self._decoder.getstate()
        try:
            return self._decoder.decode(piece, final)
        except UnicodeError:
            if not self._may_guess:
                raise InputError(
                    f"{self.name} is not {self.encoding} text. Save it as UTF-8, or name its code "
                    "page with the setting `encoding`."
                ) from None
        self.guessed = True
        self._decoder.setstate(state)
        self._decoder.errors = "surrogateescape"
        text = self._decoder.decode(piece, final)
        self._decoder.errors = "strict"
        return text.translate(_WINDOWS_1252)


def decode(content: bytes, name: str = "The file", encoding: str | None = None) -> str:
    """A whole file's text, without its byte-order mark. Messages call the file `name`."""
    return Decoder(content, name, encoding).decode(content, final=True)


def _unmarked(start: bytes) -> str:
    for zeros, codec in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):
            return codec
    return "utf-8"

"""Reading a text file in whichever encoding it was saved."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF8, "UTF-8"),
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),  # before UTF-16's, which it starts with
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
)
_SAVE_AS_UTF8 = "Save the file as UTF-8 (in Excel: CSV UTF-8)."
_EVIDENCE = 2000
"""How many words outside ASCII are weighed to tell one code page from the other."""
_FOREIGN_RUN = re.compile(r"[^\x00-\x7f]+")
_WESTERN_SIGNS = "€£¥¢§©®™°±²³·×÷¼½¾•‰´"
_WESTERN_PUNCTUATION = "–—‘’‚“”„«»…¿¡\xa0\xad"


class Decoded(NamedTuple):
    text: str
    note: str | None = None
    """Says which code page was taken, where the file does not mark its encoding."""


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32, Windows-1252 or GBK, without its byte-order mark."""
    return decode(read_bytes(path), str(path)).text


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = b"" if (large := path.stat().st_size > MAX_FILE_BYTES) else file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', None) or error}).") from None
    if large or len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES // 2**20} MB for one file.")
    return data


def check_encoding(encoding: str | None) -> None:
    try:
        "a".encode("utf-8" if encoding is None else encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"The encoding {encoding!r} is not known. Common ones are cp1250 (Central Europe), cp1251 (Cyrillic), "
            "cp1252 (Western), gbk, big5, cp932 (Shift-JIS) and cp949 (Korean)."
        ) from None


def decode(data: bytes, place: str, stated: str | None = None, advice: str = "") -> Decoded:
    """Raises InputError, starting with `place`, where the bytes are not text or can be read in two ways.

    A `stated` encoding gives way to a byte-order mark, and to text that is plainly UTF-8, so that a folder may mix
    files that were saved by different programs. `advice` is added where the encoding is in doubt.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return Decoded(_decode_as(data[len(mark) :], encoding, place))
    if stated and not (_is_mostly_utf8(data, 3) and data.decode("utf-8", "ignore").encode() == data):
        return Decoded(_decode_as(data, stated, place))
    if b"\0" in data:
        return Decoded(_decode_as(data, _unmarked_utf16(data, place), place))
    try:
        return Decoded(data.decode("utf-8"))
    except UnicodeDecodeError as error:
        return _decode_code_page(data, error.start, place, advice)


def _decode_as(data: bytes, encoding: str, place: str) -> str:
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].decode(encoding).count("\n") + 1
        raise InputError(f"{place}, line {line}: this is not {encoding} text, or is damaged. {_SAVE_AS_UTF8}") from None


def _unmarked_utf16(data: bytes, place: str) -> str:
    """ASCII characters in UTF-16 leave a zero in every other byte."""
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) < len(head) / 8 or min(even, odd) > max(even, odd) / 4:
        raise InputError(f"{place}: is not a text file; it holds zero bytes. {_SAVE_AS_UTF8}")
    return "UTF-16-BE" if even > odd else "UTF-16-LE"


def _decode_code_page(data: bytes, first_fault: int, place: str, advice: str) -> Decoded:
    """Most bytes decode in both code pages, so a reading is taken only if it alone looks like writing."""
    line = data.count(b"\n", 0, first_fault) + 1
    if _is_mostly_utf8(data, 8):
        raise InputError(f"{place}, line {line}: the file is UTF-8, but this line is not. {_SAVE_AS_UTF8}")
    readings, likely = {}, []
    for name, codec, looks_right in (("Windows-1252", "cp1252", _looks_western), ("GBK", "gb18030", _looks_chinese)):
        try:
            readings[name] = data.decode(codec)
        except UnicodeDecodeError:
            continue
        if looks_right(readings[name]):
            likely.append(name)
    if len(likely) == 1:
        text = readings[likely[0]]
        return Decoded(text, f"{place} was read as {likely[0]}, which gives '{_first_foreign_word(text)}'.")
    options = " or ".join(f"'{_first_foreign_word(text)}' in {name}" for name, text in readings.items())
    doubt = f"; this could be {options}, or something else in another code page" if options else ""
    raise InputError(f"{place}, line {line}: the file's encoding is ambiguous{doubt}. {_SAVE_AS_UTF8}{advice}")


def _is_mostly_utf8(data: bytes, evidence: int) -> bool:
    foreign = "".join(_FOREIGN_RUN.findall(data[: 2**20].decode("utf-8", "replace")))
    return foreign.count("\ufffd") * 5 <= len(foreign) and len(foreign) >= evidence


def _foreign_runs(text: str) -> list[re.Match[str]]:
    return [run for run, _ in zip(_FOREIGN_RUN.finditer(text), range(_EVIDENCE), strict=False)]


def _looks_western(text: str) -> bool:
    """Accented letters come in ones and twos, inside words that also have plain letters."""

    def fits(run: re.Match[str]) -> bool:
        found = run.group().strip(_WESTERN_PUNCTUATION)
        if len(found) <= 1:
            return found.isalpha() or found in _WESTERN_SIGNS
        around = text[max(run.start() - 1, 0) : run.start()], found, text[run.end() : run.end() + 1]
        word = "".join(part for part in around if part.isalpha())
        return found.isalpha() and len(found) <= 3 and word != found and (word.isupper() or word[1:].islower())

    runs = _foreign_runs(text)
    return sum(map(fits, runs)) >= 0.9 * len(runs)


def _looks_chinese(text: str) -> bool:
    """At least half the characters are punctuation or among the 3,755 common ones, which GB 2312 lists first."""
    codes = [c.encode("gb18030") for run in _foreign_runs(text) for c in run.group()[:50]]
    common = sum(
        len(code) == 2 and code[1] >= 0xA1 and (0xA1 <= code[0] <= 0xA3 or 0xB0 <= code[0] <= 0xD7) for code in codes
    )
    return 2 * common >= len(codes)


def _first_foreign_word(text: str) -> str:
    run = _foreign_runs(text)[0]
    before = re.split(r"[^A-Za-z]", text[max(run.start() - 15, 0) : run.start()])[-1]
    after = re.split(r'[\s,;"]', text[run.start() + 1 : run.start() + 15])[0]
    return "".join(c for c in before + text[run.start()] + after if c.isprintable())

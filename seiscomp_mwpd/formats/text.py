"""Text, numbers and times as people type them."""

import codecs
import math
import re
import unicodedata
from datetime import datetime, timedelta, timezone
from pathlib import Path

from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.readers import limits
from seiscomp_mwpd.formats.readers.unpack import read_file

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_YEAR_FIRST = re.compile(
    r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)(?:[T _,]+(\d\d?):?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:Z|UTC|GMT|([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})\b(.*)")
_ORDINAL = re.compile(r"(\d{4})[-,./](\d{3})(?:[T ,.]+(.+))?")


def decode(data: bytes) -> str:
    """By its byte-order mark, else UTF-16 or UTF-8 by its look, else Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) > 3 and (data[0] == data[2] == 0 or data[1] == data[3] == 0):
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8", "replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    return text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").rstrip("\x1a")


def read_text(path: Path) -> str:
    return decode(read_file(path, limit_bytes=limits.MAX_TEXT_BYTES))


def parse_number(text: str, what: str) -> float:
    """Takes a decimal comma too, unless it could be a thousands mark."""
    plain = unicodedata.normalize("NFKC", text).strip().replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", plain):
        raise InputError(f"{what}: the comma in {text!r} is ambiguous; write a decimal point")
    try:
        number = float(plain.replace(",", ".").lower().replace("d", "e"))  # Fortran's exponent
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{what}: {text!r} is not a number")
    return number


def parse_time(text: str, what: str = "time") -> float:
    """Seconds since 1970. A time without a zone is UTC."""
    text = text.strip()
    try:
        if match := _ORDINAL.fullmatch(text):
            day = datetime.strptime(f"{match[1]} {match[2]}", "%Y %j")
            return parse_time(f"{day:%Y-%m-%d} {match[3] or ''}", what)
        if match := _YEAR_FIRST.fullmatch(text):
            year, month, date, hour, minute = (int(match[at] or 0) for at in (1, 3, 4, 5, 6))
            seconds = float((match[7] or "0").replace(",", "."))
            if seconds >= 61:
                raise ValueError("a minute has no such second")
            zone = timedelta(hours=int(match[9] or 0), minutes=int(match[10] or 0))
            zone_info = timezone(-zone if match[8] == "-" else zone)
            return datetime(year, month, date, hour, minute, tzinfo=zone_info).timestamp() + seconds
        return _free_form_time(text)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{what}: cannot read {text!r} ({error}); write it as 2015-09-16T22:54:33"
        ) from None


def _free_form_time(text: str) -> float:
    from dateutil import parser

    day_first = False
    if match := _YEAR_LAST.match(text):
        first, second = int(match[1]), int(match[3])
        if match[2] != "." and first != second and max(first, second) <= 12:
            raise ValueError("day and month could be either way round")
        day_first = match[2] == "." or first > 12
    elif not re.search(r"\d{4}", text):
        raise ValueError("it has no four-digit year")
    if re.search(r"\d\s*(?!UTC|GMT)[A-Z]{3,4}$", text):
        raise ValueError("its time zone is not UTC or an offset")
    # Two defaults show whether the text left part of the date out.
    one, other = (
        parser.parse(text, default=datetime(year, month, month), dayfirst=day_first)
        for year, month in ((2000, 1), (2004, 3))
    )
    if one != other:
        raise ValueError("the date is incomplete")
    return float(one.replace(tzinfo=one.tzinfo or timezone.utc).timestamp())


def iso_time(time: float) -> str:
    moment = datetime(1970, 1, 1) + timedelta(seconds=time)
    return moment.isoformat(timespec="microseconds") + "Z"


def printable(text: str) -> str:
    """Safe for a terminal, a log line and XML."""
    return "".join(letter if letter.isprintable() else " " for letter in text)

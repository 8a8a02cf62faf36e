"""SAC pole-zero files, with or without the comment header that data centres add."""

import math
import re
from collections.abc import Collection, Iterator
from pathlib import PurePath

from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.readers import limits
from seiscomp_mwpd.formats.readers.inventory_xml import channel_id
from seiscomp_mwpd.formats.text import parse_number, parse_time
from seiscomp_mwpd.model import Channel, Response

_REFERENCE_HZ = 0.2


def read_sac_pz(text: str, file_name: str, record_ids: Collection[str]) -> Iterator[Channel]:
    header: dict[str, str] = {}
    roots: dict[str, list[complex]] = {}
    counts: dict[str, int] = {}
    constant, section = None, ""
    for number, line in enumerate([*text.split("\n"), "*"], 1):
        words, where = line.upper().split(), f"line {number}"
        if not words:
            continue
        is_comment = words[0][0] in "*#"
        if constant is not None and "POLES" in roots and (is_comment or words[0] in roots):
            yield _channel(header, roots, counts, constant, file_name, record_ids)
            header, roots, counts, constant, section = {}, {}, {}, None, ""
        if is_comment:
            key, _, value = line.lstrip("*# ").partition(":")
            header[re.sub(r"\(.*\)", "", key).strip().upper()] = value.strip()
        elif len(words) != 2:
            raise InputError(f"{where}: expected two values, not {line.strip()[:40]!r}")
        elif words[0] in ("ZEROS", "POLES"):
            section = words[0]
            roots[section], counts[section] = [], int(parse_number(words[1], where))
            limits.check_limit(where, section.lower(), counts[section], limits.MAX_ROOTS)
        elif words[0] == "CONSTANT":
            constant = parse_number(words[1], where)
        elif section and len(roots[section]) < counts[section]:
            roots[section].append(complex(*(parse_number(word, where) for word in words)))
        else:
            raise InputError(f"{where}: more poles or zeros than were announced")
    if roots or constant is not None:
        raise InputError("it ends without its POLES or its CONSTANT")


def _channel(
    header: dict[str, str],
    roots: dict[str, list[complex]],
    counts: dict[str, int],
    constant: float,
    file_name: str,
    record_ids: Collection[str],
) -> Channel:
    if len(roots["POLES"]) < counts["POLES"]:
        raise InputError("fewer poles than were announced")
    poles, zeros = roots["POLES"], roots.get("ZEROS", [])
    zeros += [0j] * (counts.get("ZEROS", 0) - len(zeros))  # the format leaves these out
    slow_zeros, slow_poles = (sum(abs(root) < 1 for root in each) for each in (zeros, poles))
    if slow_zeros == slow_poles > 0 and not header.get("INPUT UNIT"):
        raise InputError(
            "it looks like a response to velocity, but SAC's is to displacement; "
            "add the missing zero, or the line '* INPUT UNIT : M/S'"
        )
    s = 2j * math.pi * _REFERENCE_HZ
    gain = constant * abs(math.prod(s - z for z in zeros) / math.prod(s - p for p in poles))
    codes = [header.get(key) for key in ("NETWORK", "STATION", "LOCATION", "CHANNEL")]
    latitude, longitude = (
        parse_number(header[key].split()[0], key) if header.get(key) else math.nan
        for key in ("LATITUDE", "LONGITUDE")
    )
    # The header's DIP is measured from the horizontal by some centres and the vertical by others.
    return Channel(
        channel_id(*codes) if codes[1] and codes[3] else _id_from_name(file_name, record_ids),
        latitude,
        longitude,
        Response(gain, header.get("INPUT UNIT") or "M", _REFERENCE_HZ, tuple(poles), tuple(zeros)),
        start=parse_time(header["START"], "START") if header.get("START") else -math.inf,
        end=parse_time(header["END"], "END") if header.get("END", "")[:1].isdigit() else math.inf,
    )


def _id_from_name(file_name: str, record_ids: Collection[str]) -> str:
    words = set(re.split(r"[._\-]+", PurePath(file_name).name.upper()))
    codes = {name: name.split(".") for name in record_ids}
    matches = [name for name, code in codes.items() if {code[1], code[3]} <= words]
    locations = {word for word in words if re.fullmatch(r"\d\d", word)}
    matches = [name for name in matches if not locations or codes[name][2] in locations]
    if len(matches) > 1:
        matches = [name for name in matches if codes[name][0] in words and not codes[name][2]]
    if len(matches) != 1:
        raise InputError("it has no header, and its name matches no single channel of the records")
    return matches[0]

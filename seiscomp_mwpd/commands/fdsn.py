"""Requests to an FDSN web service, repeated where that can help.

ObsPy gives the services' addresses. Its client is not used, since it drops `Retry-After`.
"""

from __future__ import annotations

import contextlib
import gzip
import http.client
import socket
import time
import zlib
from collections.abc import Callable
from email.utils import mktime_tz, parsedate_tz
from urllib.error import HTTPError
from urllib.parse import urlencode, urlsplit
from urllib.request import Request, urlopen

from obspy import UTCDateTime
from obspy.clients.fdsn.header import URL_MAPPING_SUBPATHS, URL_MAPPINGS

from seiscomp_mwpd import __version__
from seiscomp_mwpd.errors import InputError

_PAUSES_S = (1.0, 3.0, 10.0, 30.0)
_FAILURES_TOLERATED = 2  # a rate limit gets every pause; a time-out or server error only these
_LONGEST_WAIT_S = 300.0
# ObsPy before 1.5 knows EarthScope only by its former name and host.
_ADDRESSES = URL_MAPPINGS | dict.fromkeys(("EARTHSCOPE", "IRIS"), "https://service.earthscope.org")
_WITHOUT_EVENTS = ("service.earthscope.org", "service.iris.edu")


class Refused(Exception):
    """The data are restricted."""


class TooLarge(Exception):
    """The request must be split."""


class Unanswered(InputError):
    """The service failed; a later run may succeed."""


class NotFound(InputError):
    """HTTP 404. A service that merely has no data answers 204."""


def _retry_after_s(text: str) -> float:
    """The header holds either seconds or a date."""
    if text.strip().isdecimal():
        return float(text)
    date = parsedate_tz(text)
    return mktime_tz(date) - time.time() if date else 0.0


class Service:
    def __init__(self, address: str, timeout_s: float, say: Callable[[str], None]) -> None:
        self.address, self.say, self._timeout_s = address, say, timeout_s
        base = _ADDRESSES.get(address.upper(), address).rstrip("/")
        try:
            parts = urlsplit(base)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable:
            raise InputError(f"{address}: neither an FDSN address nor a name ObsPy knows")
        self.url = base + URL_MAPPING_SUBPATHS.get(address.upper(), "/fdsnws")
        self.has_events = parts.hostname not in _WITHOUT_EVENTS
        self._resting_until = 0.0  # what one connection is told holds for all

    def get(self, service: str, divisible: bool = False, /, **query: object) -> bytes:
        """The answer; empty where there are no data. A `divisible` time-out is `TooLarge`."""
        failures = 0
        for pause_s in (*_PAUSES_S, None):
            if (rest_s := self._resting_until - time.monotonic()) > _LONGEST_WAIT_S:
                raise Unanswered(f"{self.address}: asks to be left alone for {rest_s:.0f} s")
            time.sleep(max(rest_s, 0.0))
            asked_s = 0.0
            try:
                return self._answer(service, query)
            except HTTPError as error:
                with error:
                    self._raise_if_final(error, service)
                asked_s = _retry_after_s(error.headers.get("Retry-After", ""))
                cause, timed_out = f"HTTP {error.code} {error.reason}", error.code == 504
                failures += not (error.code == 429 or asked_s > 0)
            except (OSError, EOFError, zlib.error, http.client.HTTPException) as error:
                reason = getattr(error, "reason", error)
                cause, failures = str(reason) or type(error).__name__, failures + 1
                timed_out = isinstance(error, socket.timeout)  # once it was connected
            if timed_out and divisible:
                raise TooLarge(cause)
            self._resting_until = max(self._resting_until, time.monotonic() + asked_s)
            if pause_s is None or failures > _FAILURES_TOLERATED:
                break
            if asked_s <= _LONGEST_WAIT_S:
                self.say(f"{self.address}: {cause}; trying again in {max(pause_s, asked_s):.3g} s")
                time.sleep(pause_s)
        raise Unanswered(f"{self.address}: {cause}")

    def _answer(self, service: str, query: dict[str, object]) -> bytes:
        texts = {
            k: str(v).rstrip("Z") if isinstance(v, UTCDateTime) else v for k, v in query.items()
        }
        request = Request(f"{self.url}/{service}/1/query?{urlencode(texts)}")
        request.add_header("User-Agent", f"seiscomp_mwpd/{__version__}")
        if service != "dataselect":
            request.add_header("Accept-Encoding", "gzip")
        with urlopen(request, timeout=self._timeout_s) as answer:
            body: bytes = answer.read()
            return gzip.decompress(body) if answer.headers["Content-Encoding"] == "gzip" else body

    def _raise_if_final(self, error: HTTPError, service: str) -> None:
        if error.code in (401, 403):
            raise Refused from None
        if error.code == 413:
            raise TooLarge("request too large") from None
        if error.code == 404:
            raise NotFound(f"{self.address}: HTTP 404; it has no FDSN {service} service") from None
        if error.code == 400:
            text = ""
            with contextlib.suppress(OSError, http.client.HTTPException):
                text = " ".join(error.read(2000).decode(errors="replace").split())[:200]
            raise InputError(f"{self.address}: bad request: {text}") from None

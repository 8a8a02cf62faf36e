"""Requests to an FDSN web service through ObsPy, repeated where that can help."""

import http.client
import io
import time
from collections.abc import Callable
from typing import Any

from obspy.clients.fdsn import Client, header

from seiscomp_mwpd.errors import InputError

_PAUSES_S = (1.0, 3.0, 10.0, 30.0)
_FAILURES_TOLERATED = 2  # a rate limit gets every pause; a time-out or server error only these


class Refused(Exception):
    """The data are restricted."""


class TooLarge(Exception):
    """The request must be split."""


class Unanswered(InputError):
    """The service failed; a later run may succeed."""


class Service:
    def __init__(self, address: str, timeout_s: float, say: Callable[[str], None]) -> None:
        self.address, self.say = address, say
        try:
            # Discovery would cost several requests, and fail where any one service is down.
            self._client = Client(address, timeout=timeout_s, _discover_services=False)
        except ValueError:
            raise InputError(f"{address}: neither an FDSN address nor a name ObsPy knows") from None

    def get(self, what: str, **query: Any) -> bytes:
        """The body of `get_<what>`; empty where the service has no data."""
        failures = 0
        for pause_s in (*_PAUSES_S, None):
            body = io.BytesIO()
            try:
                getattr(self._client, f"get_{what}")(filename=body, **query)
                return body.getvalue()
            except header.FDSNNoDataException:
                return b""
            except (header.FDSNForbiddenException, header.FDSNUnauthorizedException):
                raise Refused from None
            except header.FDSNRequestTooLargeException:
                raise TooLarge from None
            except header.FDSNBadRequestException as error:
                raise InputError(f"{self.address}: {' '.join(str(error).split())[:200]}") from None
            except header.FDSNTooManyRequestsException:
                cause = "too many requests"
            except (header.FDSNException, OSError, http.client.HTTPException) as error:
                if "HTTP code: 404" in str(error):
                    return b""
                cause, failures = str(error).split("\n")[0] or type(error).__name__, failures + 1
            if pause_s is None or failures > _FAILURES_TOLERATED:
                break
            self.say(f"{self.address}: {cause}; trying again in {pause_s:g} s")
            time.sleep(pause_s)
        raise Unanswered(f"{self.address}: {cause}")

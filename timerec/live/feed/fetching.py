"""One message from a server or a file. No error repeats a key."""

import http.client
import time
import urllib.error
import urllib.request
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import IO, Any
from urllib.parse import unquote

from timerec.errors import InputError
from timerec.formats.text.files import read_bytes
from timerec.live.feed.addresses import as_sent, is_url, login_header, named, origin, possible_keys

_HEADERS = {"Accept-Encoding": "gzip", "User-Agent": "TimeRec"}
_LONGEST_PAUSE = 3600


class Refused(InputError):
    """The server has answered with an error, and may have asked for a `pause` of so many seconds."""

    pause = 0.0


class TooSlow(InputError):
    def __init__(self, name: str, timeout: float) -> None:
        super().__init__(f"{name}: no whole answer within {timeout:g} s")


class _Redirects(urllib.request.HTTPRedirectHandler):
    """Makes the requests of one fetch. The login and the headers are for the first server alone."""

    def __init__(self, source: str, headers: Mapping[str, str]) -> None:
        self._source, self._own_headers = source, {**login_header(source), **headers}
        self._keys = possible_keys(source, headers)
        self._has_left = False
        self.remark = ""
        """Where the request has been sent on to, for an error."""

    def request(self, url: str) -> urllib.request.Request:
        request = urllib.request.Request(as_sent(url), headers=_HEADERS)
        for key, value in () if self._has_left else self._own_headers.items():
            request.add_unredirected_header(key, value)
        return request

    def redirect_request(
        self, req: urllib.request.Request, fp: IO[bytes], code: int, msg: str, headers: Any, newurl: str
    ) -> urllib.request.Request:
        fp.close()  # its body may have no end
        old, new = origin(self._source), origin(newurl)
        self._has_left = self._has_left or new != old
        is_upgrade = (old, new) == (("http", old[1], 80), ("https", old[1], 443))
        if new != old and not is_upgrade and any(key in unquote(newurl) for key in self._keys):
            raise InputError(
                f"{named(self._source)}: redirects to another server, with a part of the address that may be a key. "
                "That is not followed; give the new address if you trust it"
            )
        self.remark = " after a redirect"
        if self._has_left:
            self.remark += f" to {named(newurl)}"
        if self._has_left and self._own_headers:
            self.remark += ", to which no key is sent; give the new address if you trust it"
        return self.request(newurl)


def fetch(source: str, headers: Mapping[str, str], timeout: float, most: int) -> bytes:
    """The whole answer must come within the timeout, and have at most so many bytes."""
    if not is_url(source):
        return read_bytes(source, most)
    name, deadline, content = named(source), time.monotonic() + timeout, bytearray()
    redirects = _Redirects(source, headers)
    try:
        with urllib.request.build_opener(redirects).open(redirects.request(source), timeout=timeout) as response:
            while (response.length or 0) + len(content) <= most:
                if not (chunk := response.read1(2**16)):
                    if response.length:
                        raise InputError(f"{name}: the answer is cut short")
                    return bytes(content)
                content += chunk
                if time.monotonic() > deadline:
                    raise TimeoutError
    except InputError:
        raise
    except urllib.error.HTTPError as error:
        # The server's own words may repeat the address.
        status = f"{error.code} {http.client.responses.get(error.code, '')}".strip()
        refusal = Refused(f"{name}: the server answers {status}{redirects.remark}")
        refusal.pause = _pause(error.headers.get("Retry-After", ""))
        error.close()
        raise refusal from None
    except (OSError, http.client.HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        if isinstance(cause, TimeoutError):
            raise TooSlow(name, timeout) from None
        why = cause if isinstance(cause, OSError) else "the address or the answer is not valid HTTP"
        raise InputError(f"{name}: cannot be fetched: {why}") from None
    raise InputError(f"{name}: the feed is above the limit of {most // 2**20} MB")


def _pause(retry_after: str) -> float:
    """It is seconds, or a date."""
    with suppress(ValueError, OverflowError):
        seconds = int(retry_after) if retry_after.strip().isdecimal() else None
        if seconds is None:
            return min(parsedate_to_datetime(retry_after).timestamp() - time.time(), _LONGEST_PAUSE)
        return min(seconds, _LONGEST_PAUSE)
    return 0

"""One message from a server or a file. No error repeats a key."""

import http.client
import time
import urllib.error
import urllib.request
from base64 import b64encode
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from urllib.parse import unquote_to_bytes, urlsplit

from timerec.errors import InputError
from timerec.formats.text.files import read_bytes

_LONGEST_PAUSE = 3600


class Refused(InputError):
    """The server has answered with an error, and may have asked for a `pause` of so many seconds."""

    pause = 0.0


def is_url(source: str) -> bool:
    return source.lower().startswith(("http://", "https://"))


def named(source: str) -> str:
    """For messages. An address may hold a key, in its query or before its host."""
    if not is_url(source):
        return source
    try:
        parts = urlsplit(source)
    except ValueError:
        raise InputError("--realtime: this is no valid address") from None
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def fetch(source: str, headers: Mapping[str, str], timeout: float, most: int) -> bytes:
    """The whole answer must come within the timeout, and have at most so many bytes."""
    if not is_url(source):
        return read_bytes(source, most)
    name, deadline, content = named(source), time.monotonic() + timeout, bytearray()
    try:
        with urllib.request.urlopen(_request(source, headers), timeout=timeout) as response:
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
        refusal = Refused(f"{name}: the server answers {error.code} {error.reason}")
        refusal.pause = _pause(error.headers.get("Retry-After", ""))
        error.close()
        raise refusal from None
    except (OSError, http.client.HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        if isinstance(cause, TimeoutError):
            raise InputError(f"{name}: no whole answer within {timeout:g} s") from None
        why = cause if isinstance(cause, OSError) else "the address or the answer is not valid HTTP"
        raise InputError(f"{name}: cannot be fetched: {why}") from None
    raise InputError(f"{name}: the feed is above the limit of {most // 2**20} MB")


def _request(source: str, headers: Mapping[str, str]) -> urllib.request.Request:
    parts = urlsplit(source)
    user, _, host = parts.netloc.rpartition("@")
    request = urllib.request.Request(parts._replace(netloc=host).geturl(), headers={"Accept-Encoding": "gzip"})
    if user:
        login = b64encode(unquote_to_bytes(user if ":" in user else f"{user}:")).decode()
        headers = {"Authorization": f"Basic {login}", **headers}
    for key, value in headers.items():
        request.add_unredirected_header(key, value)  # a key is for this server alone
    return request


def _pause(retry_after: str) -> float:
    """It is seconds, or a date."""
    with suppress(ValueError, OverflowError):
        seconds = int(retry_after) if retry_after.strip().isdecimal() else None
        if seconds is None:
            return min(parsedate_to_datetime(retry_after).timestamp() - time.time(), _LONGEST_PAUSE)
        return min(seconds, _LONGEST_PAUSE)
    return 0

"""A feed's address. Any part of it but the server may be a key, so no message repeats more than that."""

import os
import re
from base64 import b64encode
from collections.abc import Mapping
from urllib.parse import parse_qsl, quote, unquote, unquote_to_bytes, urlsplit, urlunsplit

from timerec.errors import InputError

_PORTS = {"http": 80, "https": 443}
_LEFT_AS_TYPED = "%/:?=&@!$'()*+,;[]~"
_SHORTEST_KEY = 6
_KEY_IN_PATH = re.compile(r"(?=[\w-]*\d)[\w-]{16,}")


def is_url(source: str) -> bool:
    return source.strip().lower().startswith(("http://", "https://"))


def named(source: str) -> str:
    """For messages: a file's path, or an address's server. A mistyped address is refused."""
    if not is_url(source):
        if _is_like_an_address(source):
            raise InputError("--realtime: there is no such file, and an address begins with https:// or http://")
        return source
    try:
        scheme, host, port = origin(source)
    except ValueError:
        raise InputError("--realtime: this is no valid address; in a login, write / as %2F and # as %23") from None
    host = f"[{host}]" if ":" in host else host
    return f"{scheme}://{host}" if port == _PORTS[scheme] else f"{scheme}://{host}:{port}"


def _is_like_an_address(source: str) -> bool:
    if os.path.exists(source):
        return False
    server, slash, _ = source.partition("/")
    is_server = slash and re.search(r"\w[.:]\w", server) and not os.path.isdir(server) and "\\" not in server
    return bool(is_server or re.search(r"\w\w:/|\?\w+=", source))


def origin(url: str) -> tuple[str, str, int]:
    """The scheme, host and port. ValueError if it is no web address."""
    parts = urlsplit(url.strip())
    if parts.scheme not in _PORTS or not parts.hostname:
        raise ValueError
    return parts.scheme, parts.hostname, parts.port or _PORTS[parts.scheme]


def as_sent(url: str) -> str:
    """Without its login, and with spaces and accents escaped as a browser does."""
    parts = urlsplit(url.strip())
    path, query = (quote(text, _LEFT_AS_TYPED) for text in (parts.path, parts.query))
    return urlunsplit((parts.scheme, parts.netloc.rpartition("@")[2], path, query, ""))


def login_header(url: str) -> dict[str, str]:
    user = urlsplit(url.strip()).netloc.rpartition("@")[0]
    if not user:
        return {}
    return {"Authorization": "Basic " + b64encode(unquote_to_bytes(user if ":" in user else f"{user}:")).decode()}


def possible_keys(url: str, headers: Mapping[str, str]) -> list[str]:
    """The values of the login, the query and the headers, and the long words with a digit in the path."""
    parts = urlsplit(url.strip())
    values = [unquote(parts.password or parts.username or ""), *_KEY_IN_PATH.findall(unquote(parts.path))]
    values += [value or name for name, value in parse_qsl(parts.query.replace("+", "%2B"), keep_blank_values=True)]
    values += [value.rpartition(" ")[2] for value in headers.values()]
    return [value for value in values if len(value) >= _SHORTEST_KEY]

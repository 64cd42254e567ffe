"""Who gets in: a browser on this machine that has the token, on the desk's own page."""

from hmac import compare_digest

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token.encode()
        suffixes = [":80", ""] if port == 80 else [f":{port}"]
        self._hosts = {name + suffix for name in ("127.0.0.1", "localhost") for suffix in suffixes}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        reason = self._refusal(scope)
        await (PlainTextResponse(f"{reason}\n", 403) if reason else self._app)(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if host not in self._hosts:  # a foreign name that has been pointed at this machine
            return "The desk answers only at the address that it has printed."
        if any(origin != f"http://{host}" for origin in headers.getlist("origin")):
            return "The desk takes no requests from other pages."
        given = headers.get("authorization", "").removeprefix("Bearer ") or QueryParams(scope["query_string"]).get(
            "token", ""
        )
        if not compare_digest(given.encode(errors="replace"), self._token):
            return "The token is missing or wrong. Each start of the desk prints a new address; open that one in full."
        return None

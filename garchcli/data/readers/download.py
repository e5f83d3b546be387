"""Downloads over http and https."""

import base64
import http.client
import re
import ssl
import time
import urllib.request as web
from collections.abc import Iterator
from urllib.error import HTTPError, URLError
from urllib.parse import quote, unquote_to_bytes, urlsplit

import truststore

from garchcli.data import limits
from garchcli.errors import DataError
from garchcli.wording import reason

_LOGIN = re.compile(r"[^/]*//(?P<login>[^/?#]*@)")
_TRANSPORT_HANDLERS = web.ProxyHandler, web.HTTPHandler, web.UnknownHandler
_RESPONSE_HANDLERS = web.HTTPRedirectHandler, web.HTTPErrorProcessor, web.HTTPDefaultErrorHandler
_USUAL_PORTS = {"http": 80, "https": 443}
_REDIRECT_STATUSES = range(300, 400)
_INVALID_ADDRESS_ERRORS = ValueError, http.client.InvalidURL


class _LoginHandler(web.BaseHandler):
    """Sends a URL's user and password as basic authentication, and only to the server that it names."""

    handler_order = 400  # before the host is read from the URL

    def __init__(self) -> None:
        self._authorizations: dict[tuple[str, str | None, int], str] = {}  # by scheme, host and port

    def http_request(self, request: web.Request) -> web.Request:
        """Move any login from the URL into a header, and repeat it for later requests to that server."""
        match = _LOGIN.match(request.full_url)
        if match:
            request.full_url = request.full_url.replace(match["login"], "", 1)
        address = urlsplit(request.full_url)
        server = address.scheme, address.hostname, address.port or _USUAL_PORTS[address.scheme]
        if match:
            user, _, password = match["login"].removesuffix("@").partition(":")
            authorization = "Basic " + base64.b64encode(unquote_to_bytes(f"{user}:{password}")).decode()
            self._authorizations[server] = authorization
            if server == ("http", address.hostname, _USUAL_PORTS["http"]):  # it often redirects to its https
                self._authorizations["https", address.hostname, _USUAL_PORTS["https"]] = authorization
        if server in self._authorizations:
            request.add_unredirected_header("Authorization", self._authorizations[server])
        return request

    https_request = http_request


def download(url: str, title: str) -> Iterator[bytes]:
    """Yield the content at a URL in blocks. `title` is what messages call the URL."""
    opener = web.OpenerDirector()  # unlike the default one, it cannot be redirected to ftp:
    for handler in (_LoginHandler, *_TRANSPORT_HANDLERS, *_RESPONSE_HANDLERS):
        opener.add_handler(handler())
    opener.add_handler(web.HTTPSHandler(context=_context_with_system_certificates()))
    deadline = time.monotonic() + limits.DOWNLOAD_SECONDS
    try:
        address = quote(url.partition("#")[0], safe="%/:=&?~+!$,;'@()*[]")
        request = web.Request(address, headers={"User-Agent": "garchcli"})
        with opener.open(request, timeout=limits.URL_TIMEOUT_SECONDS) as response:
            while block := response.read1(limits.BLOCK_BYTES):
                if time.monotonic() > deadline:
                    raise TimeoutError("the download takes too long")
                yield block
            if response.length:  # the bytes that were promised, and not yet received
                raise ConnectionError("the connection closed before the end of the file")
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise DataError(f"{title} cannot be downloaded: {_safe_reason(error)}", _remedy_for(error)) from None


def _context_with_system_certificates() -> ssl.SSLContext:
    """Return the settings for https. By itself, python.org's Python for macOS trusts no certificate."""
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.set_default_verify_paths()  # so that SSL_CERT_FILE counts on every system
    return context


def _safe_reason(error: Exception) -> str:
    """Return why a download failed, without the server's or the parser's words, which may quote a secret."""
    if isinstance(error, HTTPError):
        status = f"HTTP Error {error.code}: {http.client.responses.get(error.code, 'unknown status')}"
        return f"a redirect cannot be followed ({status})" if error.code in _REDIRECT_STATUSES else status
    if isinstance(error, OSError):
        return reason(error.reason if isinstance(error, URLError) else error)
    if isinstance(error, _INVALID_ADDRESS_ERRORS):
        return "the address is not valid"
    return "the server's answer is cut short, or is not HTTP"


def _remedy_for(error: Exception) -> str:
    """Return what to try after a download has failed with this error."""
    if isinstance(error, _INVALID_ADDRESS_ERRORS) and not isinstance(error, OSError):
        return "Check the address. In a password, write / as %2F, ? as %3F and # as %23."
    return "Check the address, or download the file yourself and give its path."

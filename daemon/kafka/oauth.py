"""Gets tokens for OAUTHBEARER from an identity provider, by OAuth's client credentials grant."""

import base64
import http.client
import logging
import threading
import time
import urllib.error
import urllib.parse
import urllib.request
from functools import cache
from typing import Any, NamedTuple

import msgspec

from .errors import BrokerError

log = logging.getLogger(__name__)

_TIMEOUT_S = 5
_MAX_REPLY_BYTES = 1 << 20
_RENEW_AT_SHARE_OF_LIFE = 0.7  # Before librdkafka asks for the next, which it does at 0.8.
_RETRY_AFTER_S = 2.0
_REMEDY = "Check the sasl_oauth_ keys under kafka.client."


class Token(NamedTuple):
    value: str
    expires_at_s: float  # Since 1970.


class _Grant(msgspec.Struct):
    access_token: str
    expires_in: float = 300.0


class _Refusal(msgspec.Struct):
    error: str


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would carry the secret to a server that the user did not name."""

    def redirect_request(self, *_: Any) -> None:
        return None


class TokenSource:
    """Threads may share it."""

    def __init__(self, url: str, client_id: str, client_secret: str, scope: str | None) -> None:
        credentials = base64.b64encode(f"{client_id}:{client_secret}".encode()).decode()
        form = {"grant_type": "client_credentials"} | ({"scope": scope} if scope else {})
        headers = {"Authorization": f"Basic {credentials}", "Accept": "application/json"}
        self._request = urllib.request.Request(url, urllib.parse.urlencode(form).encode(), headers)
        self._server = f"The token server at {urllib.parse.urlsplit(url).netloc.rpartition('@')[2]}"
        self._lock = threading.Lock()
        self._token = Token("", 0.0)
        self._failure = ""
        self._ask_at_s = 0.0

    def token(self) -> Token:
        """While the server fails, the last token serves until it expires. After that, this raises BrokerError."""
        with self._lock:
            if time.time() >= self._ask_at_s:
                self._renew()
            if time.time() >= self._token.expires_at_s:
                raise BrokerError(self._failure or f"{self._server} gave a token that has expired. {_REMEDY}")
            return self._token

    def _renew(self) -> None:
        try:
            grant = self._ask()
        except BrokerError as error:
            if self._token.value and not self._failure:
                log.warning("Cannot renew the token for Kafka. %s", error)
            self._failure, self._ask_at_s = str(error), time.time() + _RETRY_AFTER_S
        else:
            self._token = Token(grant.access_token, time.time() + grant.expires_in)
            self._failure, self._ask_at_s = "", time.time() + _RENEW_AT_SHARE_OF_LIFE * grant.expires_in

    def _ask(self) -> _Grant:
        try:
            with urllib.request.build_opener(_NoRedirects).open(self._request, timeout=_TIMEOUT_S) as reply:
                return msgspec.json.decode(reply.read(_MAX_REPLY_BYTES), type=_Grant, strict=False)
        except urllib.error.HTTPError as error:
            raise BrokerError(f"{self._server} refused the login ({_reason(error)}). {_REMEDY}") from None
        except (OSError, http.client.HTTPException) as error:
            raise BrokerError(
                f"{self._server} cannot be reached ({getattr(error, 'reason', error)}). {_REMEDY}"
            ) from None
        except (msgspec.DecodeError, UnicodeDecodeError):
            raise BrokerError(f"{self._server} sent no access_token. {_REMEDY}") from None


def token_source(client: dict[str, Any]) -> TokenSource:
    """For the settings under `kafka.client`. All of a process's clients share its tokens."""
    keys = ("token_url", "client_id", "client_secret", "scope")
    return _shared_source(*(client.get(f"sasl_oauth_{key}") for key in keys))


def extensions(client: dict[str, Any]) -> dict[str, str]:
    pairs = [pair.partition("=") for pair in (client.get("sasl_oauth_extensions") or "").split(",") if pair.strip()]
    return {name.strip(): value.strip() for name, _, value in pairs}


_shared_source = cache(TokenSource)


def _reason(error: urllib.error.HTTPError) -> str:
    try:
        return f"{error.code} {msgspec.json.decode(error.read(_MAX_REPLY_BYTES), type=_Refusal).error:.100}"
    except (msgspec.DecodeError, UnicodeDecodeError, OSError, http.client.HTTPException):
        return f"status {error.code}"

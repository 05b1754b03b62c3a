"""kafka-python's network layer, which raises only the client's own errors and reads in bulk."""

import ssl
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from kafka.errors import KafkaConnectionError
from kafka.net.compat import KafkaNetClient

_READ_BYTES = 1 << 20
_Read = tuple[bytes, BaseException | None]


class Network(KafkaNetClient):
    """A connection reset as TLS starts would come out of any call as a bare OSError, and end the worker."""

    def __init__(self, **config: Any) -> None:
        super().__init__(**config)
        build_transport = self._manager._build_transport

        async def build_or_fail(*arguments: Any, **options: Any) -> Any:
            try:
                transport = await build_transport(*arguments, **options)
            except OSError as error:
                stage = "Handshake failed: " if isinstance(error, ssl.SSLError) else ""
                raise KafkaConnectionError(f"{stage}{error}") from error
            if not isinstance(transport._sock, ssl.SSLSocket):
                transport._sock_recv = partial(_read_in_bulk, transport, transport._sock_recv)
            return transport

        self._manager._build_transport = build_or_fail


def _read_in_bulk(transport: Any, client_read: Callable[[], _Read]) -> _Read:
    """The client reads 4 KB at a time, and after each read waits its turn for the interpreter lock."""
    with suppress(OSError):
        if data := transport._sock.recv(_READ_BYTES):
            return data, None
    return client_read()  # It finds that the connection has ended, or that there is nothing yet.

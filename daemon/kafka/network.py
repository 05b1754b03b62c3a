"""kafka-python's network layer, which raises only the client's own errors."""

import ssl
from typing import Any

from kafka.errors import KafkaConnectionError
from kafka.net.compat import KafkaNetClient


class Network(KafkaNetClient):
    """A connection reset as TLS starts would come out of any call as a bare OSError, and end the worker."""

    def __init__(self, **config: Any) -> None:
        super().__init__(**config)
        build_transport = self._manager._build_transport

        async def build_or_fail(*arguments: Any, **options: Any) -> Any:
            try:
                return await build_transport(*arguments, **options)
            except OSError as error:
                stage = "Handshake failed: " if isinstance(error, ssl.SSLError) else ""
                raise KafkaConnectionError(f"{stage}{error}") from error

        self._manager._build_transport = build_or_fail

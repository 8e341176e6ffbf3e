"""A TCP server that sends the same frames to every client and waits for none of them."""

import errno
import socket
from abc import abstractmethod
from collections.abc import Sequence

from cerebro.errors import CerebroError
from cerebro.events import Chunk, Event, Floats, Stream
from cerebro.outputs.fanout import Output

MOST_CLIENTS = 32
_BACKLOG_BYTES = 1 << 20


def listen(name: str, host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        reason = str(error.strerror).partition(" (while")[0]  # Python appends the address
        is_port = error.errno in (errno.EADDRINUSE, errno.EACCES)
        remedy = "choose another port" if is_port else "give --bind an address of this computer"
        raise CerebroError(f"The {name} cannot listen on {host}:{port} ({reason}); {remedy}.") from error


class TcpOutput(Output):
    """A client starts on a frame boundary. One that falls too far behind misses whole frames only."""

    wants_signals = False

    def __init__(self, name: str, stream: Stream, host: str, port: int) -> None:
        self.name, self.stream = name, stream
        self._server = listen(name, host, port)
        self._server.setblocking(False)
        self.host, self.port = self._server.getsockname()[:2]
        self._unsent: dict[socket.socket, bytearray] = {}

    @abstractmethod
    def encode(self, samples: Floats) -> bytes:
        """One frame for each row."""

    def write(self, events: Sequence[Event]) -> None:
        chunks = [event for event in events if isinstance(event, Chunk) and event.stream == self.stream]
        if not chunks:
            return
        self._accept()
        frames = b"".join(self.encode(chunk.data) for chunk in chunks if len(chunk))
        for client, unsent in list(self._unsent.items()):
            if len(unsent) < _BACKLOG_BYTES:
                unsent += frames
            try:
                del unsent[: client.send(unsent)]
            except BlockingIOError:
                pass
            except OSError:
                client.close()
                del self._unsent[client]

    def _accept(self) -> None:
        while len(self._unsent) < MOST_CLIENTS:
            try:
                client, _ = self._server.accept()
                client.setblocking(False)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            except OSError:
                return
            self._unsent[client] = bytearray()

    def close(self) -> None:
        for client in self._unsent:
            client.close()
        self._server.close()

"""Samples as plain text on a socket: values between commas, `;` at the end of each line."""

from cerebro.events import Floats, Stream
from cerebro.outputs.tcp import TcpOutput


class TextOutput(TcpOutput):
    def __init__(self, stream: Stream, host: str, port: int) -> None:
        super().__init__("text socket", stream, host, port)
        self._line = ",".join(["%.3f"] * len(stream.labels)) + ";\n"

    def encode(self, samples: Floats) -> bytes:
        text = "".join(self._line % tuple(row) for row in samples.tolist())
        return text.replace("nan", "NaN").encode("ascii")  # the spelling that Java and JavaScript parse too

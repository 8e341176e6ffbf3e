"""The LED panel's wire format: `AA F7`, then red, green and blue for each of four pixels."""

from cerebro_core.colour import PIXELS

BAUD = 38400
HEADER = b"\xaa\xf7"
FRAME_BYTES = len(HEADER) + 3 * PIXELS
FRAME_US = FRAME_BYTES * 11 * 1_000_000 // BAUD  # 8E1 is 11 bits a byte


def new_frame() -> bytearray:
    return bytearray(HEADER + bytes(3 * PIXELS))


def fill_frame(frame: bytearray, pixels: bytearray) -> None:
    for channel in range(3 * PIXELS):
        value = pixels[channel]
        frame[2 + channel] = 0xAB if value == 0xAA else value  # a panel might take 0xAA for a new frame

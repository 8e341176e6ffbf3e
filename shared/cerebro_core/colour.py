"""The original 8051 firmware's colour arithmetic, on bytes."""

PIXELS = 4


def mix(old: int, new: int, weight: int) -> int:
    return ((255 - weight) * old >> 8) + (weight * new >> 8)


def set_rgb(pixels: bytearray, pixel: int, red: int, green: int, blue: int) -> None:
    pixels[3 * pixel] = red
    pixels[3 * pixel + 1] = green
    pixels[3 * pixel + 2] = blue


def set_hsv(pixels: bytearray, pixel: int, hue: int, saturation: int, value: int) -> None:
    """The hue circle is six sectors of 42."""
    sector = hue // 42
    within = hue % 42 if sector < 6 else hue  # the original's reading of 252-255
    floor = value * (255 - saturation) >> 8
    falling = value * (255 - (within * saturation * 6 >> 8 & 255)) >> 8
    rising = value * (255 - (((42 - within) & 255) * saturation * 6 >> 8 & 255)) >> 8
    if sector == 0:
        set_rgb(pixels, pixel, value, rising, floor)
    elif sector == 1:
        set_rgb(pixels, pixel, falling, value, floor)
    elif sector == 2:
        set_rgb(pixels, pixel, floor, value, rising)
    elif sector == 3:
        set_rgb(pixels, pixel, floor, falling, value)
    elif sector == 4:
        set_rgb(pixels, pixel, rising, floor, value)
    else:
        set_rgb(pixels, pixel, value, floor, falling)

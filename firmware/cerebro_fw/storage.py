"""settings.json on the board's flash."""

import errno
import os

from cerebro_core.settings import LONGEST_FILE, Settings, loads
from cerebro_fw.pins import Pins

_FILE, _SCRATCH, _DAMAGED = "settings.json", "settings.new", "settings.bad"


def load() -> Settings:
    """A damaged file means the defaults, and so no TENS."""
    try:
        with open(_FILE, "rb") as file:
            settings = loads(file.read(LONGEST_FILE + 1))
        Pins(settings.get("pins"))
    except ValueError as error:
        return Settings(damage=str(error))
    except OSError as error:
        return Settings(damage="" if error.errno == errno.ENOENT else "the file cannot be read")
    return settings


def save(settings: Settings, replaced: Settings) -> None:
    text = settings.dumps()
    loads(text.encode())  # never store what the next boot would refuse
    Pins(settings.get("pins"))
    with open(_SCRATCH, "w") as file:
        file.write(text)
    if replaced.damage:
        os.rename(_FILE, _DAMAGED)  # it may be one comma away from someone's calibration
    os.rename(_SCRATCH, _FILE)

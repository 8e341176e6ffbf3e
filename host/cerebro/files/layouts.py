"""Which column of a table is what, for each program that writes one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from cerebro.files.labels import EPOC, TGAM_SUMMARY, usual_spelling
from cerebro.files.text import Table, clean, number

MIND_MONITOR, NOTES = "Mind Monitor CSV", "BCI notes text"

_TIME = re.compile(
    r"(?:time|time ?stamps?|lsl timestamps?|date ?time|t|s|secs?|seconds)(?: (s|sec|seconds|ms))?|(ms)"
)
_MARKER = re.compile(r"(markers?|events?|triggers?|stim|annotations?)( ?\d+| channel)?|elements")
_COUNTER = re.compile(r"|unnamed 0|index|sample|sample (index|number)|counter")
_NOTES_ELECTRODES = ("F3", "FC6", "P7", "T8", "F7", "F8", "T7", "P8", "AF4", "F4", "AF3", "O2", "O1", "FC5")
_NOTES_RATE_HZ, _NOTES_UV_PER_COUNT = 128, 0.51


@dataclass
class Group:
    """The columns of one stream, by label."""

    name: str
    unit: str
    columns: dict[str, int]
    held: bool = False  # its latest values are repeated on every row
    scale: float = 1.0


@dataclass
class Layout:
    format: str
    groups: list[Group]  # the main stream comes first
    time: int | None = None
    time_unit_s: float = 1.0
    rate_hz: float | None = None  # where the file or its format says; 0 when irregular
    markers: list[int] = field(default_factory=list)
    markers_are_held: bool = False  # a marker is repeated for as long as the stimulus lasts
    kind: str = ""


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name).strip().lower()


def _matching(keys: Sequence[str], pattern: str) -> dict[str, int]:
    """Columns by what the pattern's group captures."""
    found = ((re.fullmatch(pattern, key), at) for at, key in enumerate(keys))
    return {usual_spelling(match[1].upper()): at for match, at in found if match}


def _mind_monitor(keys: Sequence[str]) -> Layout:
    eeg = _matching(keys, r"raw (\w+)")
    eeg |= {f"{side.title()} AUX": at for side, at in _matching(keys, r"aux (right|left)").items()}
    eeg |= {f"AUX{index}": at for index, at in _matching(keys, r"aux ?(\d)").items()}
    bands = _matching(keys, r"((?:delta|theta|alpha|beta|gamma)(?: \w+)?)")
    bands = {"_".join([name.split()[0].lower(), *name.split()[1:]]): at for name, at in bands.items()}

    def named(*names: str) -> dict[str, int]:
        return {name.replace(" ", "_"): keys.index(name) for name in names if name in keys}

    others = [
        ("bands", "B", bands),
        ("acc", "g", _matching(keys, r"accelerometer (\w)")),
        ("gyro", "deg/s", _matching(keys, r"gyro (\w)")),
        ("ppg", "", _matching(keys, r"ppg (\w+)") | _matching(keys, r"(optics\d+)")),
        ("hsi", "", _matching(keys, r"hsi (\w+)")),
        ("battery", "%", named("battery")),
        ("state", "", named("headbandon", "head band on", "mellow", "concentration", "heart rate")),
    ]
    groups = [Group("eeg", "uV", eeg), *(Group(*other, held=True) for other in others)]
    return Layout(MIND_MONITOR, groups, kind="muse")


def _emokit(keys: Sequence[str]) -> Layout:
    values = _matching(keys, r"(\w+) value")
    groups = [
        Group("eeg", "uV", {label: at for label, at in values.items() if label in EPOC}),
        Group("gyro", "counts", {label: at for label, at in values.items() if label in ("X", "Y")}),
        Group("quality", "counts", _matching(keys, r"(\w+) quality"), held=True),
    ]
    return Layout("emokit CSV", groups, kind="epoc")


def _openbci(table: Table, keys: Sequence[str], width: int) -> Layout:
    title = " ".join(table.title)
    layout = Layout("OpenBCI GUI text", [], kind="openbci")
    if eeg := list(_matching(keys, r"exg channel (\d+)").values()):
        acc = list(_matching(keys, r"accel channel (\d)").values())
    else:  # before version 5 there is no header: an index, the EEG, three axes, and perhaps times
        clock = next((at for at, cell in enumerate(table.sample[0]) if ":" in cell), width)
        stated = re.search(r"channels\s*=\s*(\d{1,3})", title, re.IGNORECASE)
        count = min(int(stated[1]), clock - 1) if stated else clock - 4
        eeg, acc = list(range(1, count + 1)), list(range(count + 1, min(count + 4, clock)))
        layout.time = width - 1 if clock < width else None
    layout.groups = [
        Group("eeg", "uV", {f"EXG Channel {index}": at for index, at in enumerate(eeg)}),
        Group("acc", "g", dict(zip("XYZ", acc, strict=False)), held=True),
    ]
    if rate := re.search(r"sample rate\s*=\s*([1-9]\d{0,5}(\.\d+)?)", title, re.IGNORECASE):
        layout.rate_hz = float(rate[1])
    return layout


def _notes(first: int, step: int, marker: int | None = None) -> Layout:
    """The gyro's columns start at `first`. With a step of 2, each value is followed by its quality."""
    eeg = {label: first + step * (2 + index) for index, label in enumerate(_NOTES_ELECTRODES)}
    groups = [
        Group("eeg", "uV", eeg, scale=_NOTES_UV_PER_COUNT),
        Group("gyro", "counts", {"X": first, "Y": first + step}),
    ]
    layout = Layout(NOTES, groups, rate_hz=_NOTES_RATE_HZ, kind="epoc", markers_are_held=True)
    if step == 2:
        groups.append(Group("quality", "counts", {label: at + 1 for label, at in eeg.items()}, held=True))
    if marker is not None:  # the frequency of the tone that is sounding
        layout.markers = [marker]
    if first == 3:  # the first column numbers the samples
        layout.time, layout.time_unit_s = 0, 1 / _NOTES_RATE_HZ
    return layout


def _is_numbered(table: Table) -> bool:
    firsts = [number(row[0]) for row in table.sample[:10]]
    return len(firsts) > 1 and firsts == [(firsts[0] or 0) + index for index in range(len(firsts))]


def _plain(table: Table, keys: Sequence[str], width: int) -> Layout:
    names = table.header or [f"ch{at + 1}" for at in range(width)]
    columns: dict[str, int] = {}
    groups = [Group("eeg", "uV", columns)]
    for at, name in enumerate(names):
        key = keys[at] if keys else name
        cells = [row[at] for row in table.sample if at < len(row) and clean(row[at])]
        is_text = 2 * sum(number(cell) is None for cell in cells) > len(cells)
        if key in ("class", "label") and not is_text:
            groups.append(Group(key, "", {key: at}))
        elif not (_TIME.fullmatch(key) or _MARKER.fullmatch(key) or _COUNTER.fullmatch(key) or is_text):
            label = usual_spelling(name)
            columns[f"{label} ({at + 1})" if label in columns else label] = at
    layout = Layout("muselsl CSV" if "timestamps" in keys else "CSV", groups)
    if tuple(columns)[:3] == TGAM_SUMMARY:
        groups[0] = Group("bands", "", {label.lower(): at for label, at in columns.items()})
        layout.rate_hz = 0
    elif [label.upper() for label in columns] in (["X", "Y", "Z"], ["X", "Y"]):
        groups[0] = Group("motion", "", columns)
    elif columns and all(label.upper().startswith("PPG") for label in columns):
        groups[0] = Group("ppg", "counts", columns)
    return layout


def find_layout(table: Table) -> Layout:
    keys = [_key(name) for name in table.header]
    width = max(sum(bool(clean(cell)) for cell in row) for row in table.sample[:10])
    if "girox" in keys and 16 <= width <= 19:
        return _notes(width - 16, 1, marker={17: 0, 18: 0, 19: 1}.get(width))
    if not keys and all(clean(cell).lstrip("-").isdecimal() for cell in table.sample[0][:width]):
        if width == 19 and _is_numbered(table):
            return _notes(3, 1, marker=1)
        if width == 17 and 2 * sum(number(row[0]) == 0 for row in table.sample) > len(table.sample):
            return _notes(1, 1, marker=0)
    if not keys and width == 33 and {clean(c) for row in table.sample[:10] for c in row[2:5:2]} == {"4"}:
        return _notes(1, 2)
    if "raw tp9" in keys or ("delta tp9" in keys and "timestamp" in keys):
        layout = _mind_monitor(keys)
    elif "f3 value" in keys:
        layout = _emokit(keys)
    elif "exg channel 0" in keys:
        layout = _openbci(table, keys, width)
    elif any(line.lower().startswith("%openbci") for line in table.title):
        layout, keys = _openbci(table, [], width), []
    else:
        layout = _plain(table, keys, width)
    layout.groups = [group for group in layout.groups if group.columns]
    layout.markers = [at for at, key in enumerate(keys) if _MARKER.fullmatch(key)]
    for at, key in enumerate(keys):
        if found := _TIME.fullmatch(key):
            layout.time, layout.time_unit_s = at, 1e-3 if "ms" in found.groups() else 1.0
            break
    return layout

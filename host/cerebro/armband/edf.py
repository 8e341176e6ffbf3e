"""Sessions as one continuous EDF+ file, in physical units."""

import io
from datetime import datetime

import numpy as np
from edfio import Edf, EdfAnnotation, EdfSignal, Recording

from cerebro.armband.session import Session
from cerebro.armband.units import QUANTITIES, measure
from cerebro.errors import CerebroError
from cerebro.events import Floats

MAX_RECORDS = 600_000  # over a year of minutes


def _signal(name: str, values: Floats, interval_s: float) -> EdfSignal:
    """EDF has no NaN, so the physical minimum, which lies below every real value, stands for it."""
    quantity, known = QUANTITIES[name], values[np.isfinite(values)]
    low = np.floor(known.min(initial=0)) - 1
    high = low + 65535 if quantity.decimals == 0 else np.ceil(known.max(initial=1))  # counts stay whole
    return EdfSignal(
        np.nan_to_num(values, nan=low),
        1 / interval_s,
        label=quantity.short_name,
        physical_dimension=quantity.unit,
        physical_range=(float(low), float(high)),
    )


def encode_edf(sessions: list[Session]) -> bytes:
    if not sessions:
        raise CerebroError("There are no rows, and an EDF file cannot be empty; write CSV instead.")
    interval_s = min(session.interval_s for session in sessions)
    origin = min(session.times[0] for session in sessions)
    start = datetime.fromtimestamp(int(origin))
    span = (max(session.times[-1] for session in sessions) - origin) / interval_s
    if span > MAX_RECORDS or not 1985 <= start.year <= 2084:
        raise CerebroError(
            f"EDF takes at most {MAX_RECORDS:,} rows, gaps included, that start from 1985 to 2084; "
            "write CSV instead, and check the armband's clock."
        )

    slots, notes, end = [], [], 0
    ordered = sorted(enumerate(sessions, 1), key=lambda numbered: numbered[1].times[0])
    for number, session in ordered:
        own = np.rint((session.times - origin) / interval_s + 1e-6).astype(int)
        if own[0] < end - 1:
            raise CerebroError(
                f"Session {number} overlaps another, which EDF cannot hold; write CSV instead."
            )
        own += max(0, end - own[0])  # rounding must not put two rows in one slot
        if own[0] > end:
            notes.append(EdfAnnotation(end * interval_s, float(own[0] - end) * interval_s, "BAD_not_worn"))
        began = datetime.fromtimestamp(session.times[0]).astimezone().isoformat()
        notes.append(EdfAnnotation(float(own[0]) * interval_s, None, f"Session {number} from {began}"))
        slots.append(own)
        end = int(own[-1]) + 1

    # edfio refuses a length that its division by the rate misses by a rounding error; never so at 60 s.
    exact = (
        rows for rows in range(end, 2 * end + 1) if round(rows / (1 / interval_s), 12) == rows * interval_s
    )
    if spare := next(exact, end) - end:
        notes.append(EdfAnnotation(end * interval_s, spare * interval_s, "BAD_not_worn"))
        end += spare

    signals, rows, lacking = [], np.concatenate(slots), np.zeros(end, bool)
    for name, quantity in QUANTITIES.items():
        values = np.full(end, np.nan)
        values[rows] = np.concatenate([measure(session, name) for _, session in ordered])
        if any(quantity.channel in session.channels for session in sessions):
            signals.append(_signal(name, values, interval_s))
            lacking[rows] |= np.isnan(values[rows])
    if not signals:
        raise CerebroError("None of these channels has a known unit; write CSV instead.")
    notes += [
        EdfAnnotation(float(slot) * interval_s, interval_s, "BAD_no_value")
        for slot in np.flatnonzero(lacking)
    ]
    file = io.BytesIO()
    Edf(
        signals,
        recording=Recording(startdate=start.date(), equipment_code="BodyMedia"),
        starttime=start.time(),
        data_record_duration=interval_s,
        annotations=notes,
    ).write(file)
    return file.getvalue()

"""Compare the armband's estimates with the owner's calories and the vendor's sleep labels."""

import argparse
import csv
from pathlib import Path

import numpy as np

from cerebro.armband.activity import Activity, Signs, classify
from cerebro.armband.read import read_armband
from cerebro.armband.units import measure
from cerebro.events import Floats


def kcal_errors(folder: Path) -> list[float]:
    """Estimate over known, less 1, for each window that the recording covers."""
    sessions = read_armband(folder / "ftest.cpickle").sessions
    times = np.concatenate([session.times for session in sessions])
    kcal = np.concatenate([measure(session, "kcal_est") for session in sessions])
    return [
        float(np.nansum(kcal[(times >= start) & (times < end)]) / known - 1)
        for start, end, known in np.loadtxt(folder / "known_calculations.csv", skiprows=1)
        if times[0] <= start and end <= times[-1]
    ]


def vendor_export(folder: Path) -> dict[str, Floats]:
    with (folder / "PASenseWear_sampledata.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    columns = {name: np.array([row[name] for row in rows], float) for name in rows[0] if name != "Time"}
    return columns | {"Time": np.array([row["Time"] for row in rows], "datetime64[s]").astype(float)}


def classify_export(export: dict[str, Floats], rows: slice = slice(None)) -> np.ndarray:
    """Energy is withheld: in an export, the vendor's software has already lowered it for sleep."""
    kept = {name: column[rows] for name, column in export.items()}
    peaks = np.mean([kept[f"{axis}_accel_peaks"] for axis in ("Trans", "Longi", "Forw")], axis=0)
    parts = np.split(np.arange(len(peaks)), np.flatnonzero(np.diff(kept["Time"]) != 60) + 1)
    columns = (
        peaks,
        kept["Longi_accel_aver"],
        kept["Step_counter"],
        np.full(len(peaks), np.nan),
        kept["skin_temp_aver"],
        kept["GSR_aver"],
    )
    return np.concatenate(classify([Signs(60, *(column[part] for column in columns)) for part in parts]))


def sleep_agreement(folder: Path) -> tuple[float, float]:
    """The share of minutes that agree, and Cohen's kappa."""
    export = vendor_export(folder)
    ours, theirs = classify_export(export) == Activity.SLEEP, export["Sleep"] == 1
    agreed = np.mean(ours == theirs)
    by_chance = ours.mean() * theirs.mean() + (1 - ours.mean()) * (1 - theirs.mean())
    return float(agreed), float((agreed - by_chance) / (1 - by_chance))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("../shared/data/bodymedia"))
    folder = parser.parse_args().folder
    print("kcal error by window:", " ".join(f"{error:+.1%}" for error in kcal_errors(folder)))
    print("sleep: {:.1%} of minutes agree, kappa {:.2f}".format(*sleep_agreement(folder)))


if __name__ == "__main__":
    main()

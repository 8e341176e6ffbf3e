"""Eye-closure detection on real recordings: python -m tools.bench.eyes [FOLDER]"""

import sys
from pathlib import Path

import numpy as np

from cerebro.analysis.eyes.calibration import METHODS
from cerebro.analysis.eyes.detector import Detector
from cerebro.analysis.eyes.scoring import SCORED_FROM_S, Score, score
from cerebro.analysis.eyes.windows import between
from cerebro.events import Chunk
from cerebro.files.read import read

People = dict[str, tuple[Chunk, Chunk]]
_TURN_S = 10


def load_people(folder: Path) -> People:
    names = sorted(path.name.removesuffix("_open.edf") for path in folder.glob("*_open.edf"))
    return {
        name: (read(folder / f"{name}_open.edf").stream(), read(folder / f"{name}_closed.edf").stream())
        for name in names
    }


def halves(eeg: Chunk) -> tuple[Chunk, Chunk]:
    middle = eeg.times[len(eeg) // 2]
    return between(eeg, eeg.times[0], middle), between(eeg, middle)


def means(scores: list[Score]) -> list[float]:
    rows = [
        (s.balanced_accuracy, s.false_alarms_per_minute, s.closures_caught, s.open_alarm_share)
        for s in scores
    ]
    return np.mean(np.array(rows, dtype=float), axis=0).tolist()


def _print_row(title: str, scores: list[Score]) -> None:
    accuracy, false_alarms, caught, share = means(scores)
    single = np.mean(
        [
            np.mean([not d.vote > 0 for d in s.opened]) + np.mean([d.vote > 0 for d in s.closed])
            for s in scores
        ]
    )
    allowed = sum(s.calibration.separation.trusted for s in scores)
    print(
        f"| {title} | {accuracy:.3f} | {single / 2:.3f} | {false_alarms:.2f} | {caught:.1%} | {share:.1%} "
        f"| {allowed} of {len(scores)} |"
    )


def _print_delays(people: People, scores: dict[str, Score]) -> None:
    """Splice 10 s open, closed and open again, since no recording holds the change itself."""
    raised, stopped, cleared = [], [], []
    for name, (opened, closed) in people.items():
        count, first = (round(seconds * opened.stream.rate_hz) for seconds in (_TURN_S, SCORED_FROM_S))
        for start in range(first, min(len(opened) - count, len(closed)) - count, 2 * count):
            data = opened.data[start : start + count]
            for piece in (closed.data[start : start + count], opened.data[start + count :][:count]):
                data = np.concatenate([data, piece - piece[0] + data[-1]])
            eeg = Chunk(opened.stream, np.arange(len(data)) / opened.stream.rate_hz, data)
            decisions = list(Detector(scores[name].calibration).feed(eeg))
            during, after = ([d for d in decisions if d.time >= turn * _TURN_S] for turn in (1, 2))
            raised.append(next((d.time for d in during if d.alarm), np.inf) - _TURN_S)
            if after[0].alarm:
                stopped.append(next((d.time for d in after if not d.vote > 0), np.inf) - 2 * _TURN_S)
                cleared.append(next((d.time for d in after if not d.alarm), np.inf) - 2 * _TURN_S)
    print(
        f"Median delays: alarm up {np.median(raised):.1f} s, TENS off {np.median(stopped):.1f} s, "
        f"alarm down {np.median(cleared):.1f} s"
    )


def _report(people: People) -> None:
    print("| Method | Accuracy | Single windows | False alarms a minute | Caught | Alarm while open | TENS |")
    results = {method: {name: score(*pair, method) for name, pair in people.items()} for method in METHODS}
    for method, scores in results.items():
        _print_row(method, list(scores.values()))
        shams = [halves(opened) for opened, _ in people.values()]
        _print_row(f"{method}, sham", [score(*pair[::order], method) for pair in shams for order in (1, -1)])
    scores = results["alpha"]
    refused = [name for name, s in scores.items() if not s.calibration.separation.trusted]
    if allowed := [s for name, s in scores.items() if name not in refused]:
        _print_row("alpha, those allowed TENS", allowed)
    print("Refused TENS:", ", ".join(refused) or "nobody")
    _print_delays(people, scores)


def main() -> None:
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[3] / "shared" / "data" / "eyes"
    for headset in ("epoc", "muse"):
        print(f"\n{headset}")
        _report(load_people(folder / headset))
    staring, closed, blinking = (
        read(folder / "blinking" / f"{name}.csv").stream() for name in ("staring", "closed", "blinking")
    )
    calibration = score(staring, closed).calibration
    result = Score(calibration, list(Detector(calibration).feed(blinking)), [])
    print(
        f"\nBlinking, calibrated on a stare: {result.false_alarms} alarms, "
        f"up {result.open_alarm_share:.0%} of the time"
    )
    print(calibration.separation.describe())


if __name__ == "__main__":
    main()

"""The order and spacing of the tones."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Trial:
    is_target: bool
    wait_s: float  # from the start of the tone before


def make_schedule(targets: int, rare_share: float, interval_s: tuple[float, float], seed: int) -> list[Trial]:
    """Each rare tone follows a common one: two rare tones in a row give a weaker response."""
    random = np.random.default_rng(seed)
    standards = max(targets, round(targets * (1 - rare_share) / rare_share))
    followed = set(random.choice(standards, targets, replace=False).tolist())
    order = [
        is_target for index in range(standards) for is_target in (False, True)[: 1 + (index in followed)]
    ]
    waits_s = random.uniform(*interval_s, len(order)).tolist()
    return [Trial(*pair) for pair in zip(order, waits_s, strict=True)]

"""Drive the TENS guard at random, with every step judged against its table."""

import argparse
import time

from tools.guard.drive import Driver


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    judge = Driver(args.seed).run(args.steps)
    print(f"{args.steps:,} steps, no violation, {time.process_time():.0f} s of CPU")
    print(f"{judge.now >> 30:>10,} tick wraps")
    for name, count in sorted(judge.seen.items()):
        print(f"{count:>10,} {name}")


if __name__ == "__main__":
    main()

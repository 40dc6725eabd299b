"""Hold many random models against the plain methods: `python -m tests.random_models 0 5000`."""

import argparse
import time
from collections import Counter, defaultdict

from threadpoolctl import threadpool_limits

from .generator import draw
from .outcomes import UncheckedError, UndecidedError, WrongError
from .schedule import checks_of

OUTCOMES = {WrongError: "wrong", UndecidedError: "undecided", UncheckedError: "unchecked"}
COLUMNS = ("right", "wrong", "undecided", "unchecked", "error")


def outcome_of(check, case):
    try:
        check(case)
    except Exception as error:
        return OUTCOMES.get(type(error), "error"), repr(error)
    return "right", ""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, nargs="?", default=1)
    parser.add_argument("--only", help="the name of one check")
    args = parser.parse_args()
    threadpool_limits(1)
    tallies, seconds = defaultdict(Counter), Counter()
    for seed in range(args.first, args.first + args.count):
        case = draw(seed)
        if args.count == 1:
            print(f"patchdash.define_model(**{case.arguments})", case.file_format, case.parts, f"units {case.units}")
        for check in checks_of(case):
            if args.only in (None, check.__name__):
                began = time.process_time()
                outcome, detail = outcome_of(check, case)
                row = check.__name__, "up to 4" if len(case.start) <= 4 else "6"
                tallies[row][outcome] += 1
                seconds[row] += time.process_time() - began
                if outcome != "right":
                    print(f"seed {seed}, {check.__name__}: {outcome}: {detail[:400]}", flush=True)
    print("| Analysis | States |", " | ".join(COLUMNS), "| seconds |")
    for row, tally in sorted(tallies.items()):
        print("|", " | ".join(map(str, [*row, *(tally[column] for column in COLUMNS), round(seconds[row])])), "|")


if __name__ == "__main__":
    main()

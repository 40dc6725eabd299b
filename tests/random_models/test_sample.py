"""A fixed sample, so that a failure can be seen again with `python -m tests.random_models SEED`."""

from collections import Counter

from .generator import draw
from .outcomes import UncheckedError, UndecidedError
from .schedule import checks_of

SEEDS = range(60)
MOST_IN_DOUBT = 0.05  # a sample this small strays well above the rate of a large one


def test_no_answer_is_wrong_and_few_are_in_doubt():
    tally = Counter()
    for case in map(draw, SEEDS):
        for check in checks_of(case):
            tally["asked"] += 1
            try:
                check(case)
            except (UndecidedError, UncheckedError):
                tally["in doubt"] += 1
            except Exception as error:
                error.add_note(f"The seed is {case.seed}.")
                raise
    assert tally["in doubt"] <= MOST_IN_DOUBT * tally["asked"]

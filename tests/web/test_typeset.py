from patchdash.model.files.equation_text import model_from_equations
from patchdash.web.typeset import equations


def text_of(node):
    return node if isinstance(node, str) else "".join(map(text_of, node[2:]))


def rows(text):
    return [row[2:] for row in equations(model_from_equations(text))[2:]]


def test_each_term_names_its_parameters():
    (row,) = rows("N' = r*N*(1 - N(t - tau)/K) - f(N) + N\nf(u) = a*u")
    assert [piece[1].get("data-uses") for piece in row] == [None, "r tau K", "a", None]


def test_pi_is_a_letter_and_words_are_kept_apart():
    (row,) = rows("N' = sin(2*pi*t)*rate*N")
    assert text_of(row[1]) == "sin(2πt)·rate·N"


def test_events_follow_the_equations():
    _, timed, crossing = rows("N' = N\nevery T from 2: N = h*N\nwhen N < L: N = 5")
    assert [(text_of(piece), piece[1].get("data-uses")) for piece in timed] == [("everyTfromt=2:", "T"), ("N→hN", "h")]
    assert text_of(crossing[0]) == "whenNfalls belowL:"

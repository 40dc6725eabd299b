"""Models from links and files: refused or drawn, and never run."""

import ast
import contextlib
import gc
import weakref

import pytest
from hypothesis import given
from hypothesis import strategies as st

from patchdash import ModelError, define_model, load_model, simulate
from patchdash.model.caches import CACHED_MODELS
from patchdash.model.files.decoding import decoded
from patchdash.model.files.loading import READERS, WRITERS
from patchdash.model.networks.connectivity_tables import edges_from_csv
from patchdash.papers.lesson import lesson_from_toml

SAMPLES = {
    "equations": "x' = r*x*(1 - x(t - tau)) - f(x)*y\ndy/dt = y*(f(x) - 0.2)\nf(u) = u/(1 + u^2)\nr = 2\nx(0) = 0.5\n"
    "history x = 1 + sin(t)\nsigned y\naux s = x + y",
    "ode": "par a=1,b=2\nx'=a*x-q*delay(y,b)\ndy/dt=if(x>1)then(f(x))else(-y)\nf(u)=u^2\nq=x*y\naux s=x+y\ninit x=1\n"
    "y(0)=2\nset one {a=3}\n@ total=10,dt=.1\ndone",
    "toml": WRITERS["toml"](load_model("lotka-volterra")),
}
LESSON = 'format = 1\ntitle = "A"\n[[steps]]\nquestion = "?"\nmodel = "m"\nparams = { a = 2 }\nfacts = ["cycles"]'
PIECES = [
    *"()[]{}=,;'\"\\#^*/+-.0 \n\txyt²α",
    "1e400",
    "1e-400",
    "nan",
    "inf",
    "true",
    "[]",
    "{}",
    "x(t-1)",
    "if(",
    "9^9",
    "-1",
]


@st.composite
def damaged(draw, text):
    for _ in range(draw(st.integers(1, 4))):
        at, length = draw(st.integers(0, len(text))), draw(st.integers(0, 6))
        text = (
            text[:at]
            + draw(st.sampled_from(["", text[at // 2 :][:12], *PIECES]) | st.text(max_size=2))
            + text[at + length :]
        )
    return text


@pytest.mark.parametrize("syntax", SAMPLES)
@given(data=st.data())
def test_a_damaged_model_is_drawn_or_refused(page, syntax, data):
    text = data.draw(damaged(SAMPLES[syntax]))
    try:
        model = READERS[syntax](text, "sample")
    except ModelError as error:
        assert str(error)
        return
    assert READERS["toml"](WRITERS["toml"](model), "sample").state_names == model.state_names
    with contextlib.suppress(ModelError):
        WRITERS["ode"](model)
    reply = page.frame({"source": text, "syntax": syntax, "t_end": "5"})
    assert reply["failure"] or reply["sheet"]["slots"]["stage"]


@given(damaged("from;to;weight\n1;2;0,5\n2;3;1") | damaged(",A,B\nA,0,1\nB,2,0"), st.binary(max_size=3))
def test_a_damaged_table_is_read_or_refused(text, tail):
    with contextlib.suppress(ModelError):
        names, edges = edges_from_csv(decoded(text.encode() + tail))
        assert all(1 <= end <= len(names) for pair in edges for end in pair)


@given(damaged(LESSON))
def test_a_damaged_lesson_is_read_or_refused_by_line(text):
    try:
        assert lesson_from_toml(text, {"m": load_model("lotka-volterra")}).steps
    except ModelError as error:
        assert error.line >= 1


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("x' = 9^9^9", "exponent"),
        ("x' = (x+y+z)^500", "exponent"),
        ("x' = " + "(" * 500 + "x" + ")" * 500, "nest"),
        ("x' = " + "x+" * 6000 + "x", "characters"),
        ("x' = f9(x)\nf0(u) = u*u\n" + "".join(f"f{k + 1}(u) = f{k}(f{k}(u))\n" for k in range(9)), "too long|terms"),
        ("".join(f"x{k}' = 1\n" for k in range(151)), "150"),
        ("x' = __import__('os')", "no meaning"),
        ("#" * 100_001, "100,000"),
    ],
    ids=lambda text: text[:12],
)
def test_limits(page, source, cause):
    message = page.frame({"source": source})["errors"]["source"]
    assert any(words in message for words in cause.split("|"))


def test_a_power_too_large_to_expand_is_searched_instead(page):
    sheets = page.finished(
        {"source": "x' = 1 - ((x+y+z)^100)^100\ny' = x - y\nz' = x - z\nx(0) = 0.3\ny(0) = 0.3\nz(0) = 0.3"}
    )
    text = " ".join(map(page.text, sheets))
    assert "There is 1 equilibrium" in text and "0.3333" in text


def test_a_title_stays_text_in_the_script_and_the_xppaut_file(page):
    source = 'format = 1\ntitle = """\'\'\')\nimport os\nx\'=9"""\n[equations]\nx = "-x"'
    link = page.frame({"source": source, "syntax": "toml"})["link"]
    script, ode = (
        page.job("download", link, {"file": f})["sheet"]["data"]["file"]["text"] for f in ("script.py", "model.ode")
    )
    assert "os" not in [node.names[0].name for node in ast.walk(ast.parse(script)) if isinstance(node, ast.Import)]
    assert [line[0] for line in ode.splitlines() if "import" in line or "=9" in line] == ["#"]


def test_old_models_are_freed():
    simulate(model := define_model({"x": "-x"}), t_end=1)
    first = weakref.ref(model)
    for k in range(CACHED_MODELS + 1):
        simulate(model := define_model({"x": f"-{k}*x"}), t_end=1)
    gc.collect()
    assert first() is None

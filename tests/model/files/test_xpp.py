"""Import and export, held against XPPAUT itself where it is installed."""

import math
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from patchdash import ModelError, load_model, patch_network, simulate
from patchdash.analysis.saving import save_model, xppaut_file
from patchdash.model.files.decoding import decoded
from patchdash.model.files.equation_text import model_from_equations
from patchdash.model.files.loading import catalog_ids
from patchdash.model.files.toml_writer import with_values
from patchdash.model.files.xppaut.reader import model_from_ode
from patchdash.model.files.xppaut.writer import ode_text

EXAMPLES = sorted(Path("/usr/share/doc/xppaut/examples/ode").glob("*.ode"))
needs_xppaut = pytest.mark.skipif(not shutil.which("xppaut"), reason="xppaut is not installed")


def xppaut(folder, text, options=""):
    """Rows of t, the states and the auxiliary quantities, in single precision."""
    lines = re.split(r"(?im)^\s*d(?:one)?\s*$", text)[0]
    (folder / "run.ode").write_text(f"{lines}\n{options}\n@ output=output.dat\ndone\n")
    subprocess.run(["xppaut", "-silent", "run.ode"], cwd=folder, capture_output=True, timeout=60, check=True)
    return np.loadtxt(folder / "output.dat", ndmin=2)


def assert_agrees(model, theirs, step, tolerance):
    run = simulate(model, times=np.round(theirs[:, 0] / step) * step)
    ours = np.column_stack([run.values, *run.aux.values()])
    assert len(theirs) > 10 and ours.shape == theirs[:, 1:].shape
    assert (np.abs(ours - theirs[:, 1:]).max(axis=0) <= tolerance * np.abs(ours).max(axis=0) + 1e-9).all()


TRAPS = {
    "powers": ("x'=2^3^2", 64),
    "case": ("PAR Rate=3\nX'=rATE\ninit x=1", 4),
    "past of init": ("x'=delay(x,2)\ninit x=1\n@ delay=3", 1),
    "past of x(0)": ("x'=delay(x,2)\nx(0)=1\n@ delay=3", 2),
    "short keywords": ("p a=2 b=3\ni x=1\nn c=4\ndx/dt=a*b*c\nd", 25),
    "used before defined": ("x'=f(q)\nq=a+1\nf(u)=2*u\npar a=2", 6),
    "prose": ("x'=1\ndone\nThis = is (not a model", 1),
    "semicolons": ("par a=1; b=4;\nx'=a+b\ninit x=2;", 7),
    "assignments in turn": ("x'=0\ny'=0\ninit x=1,y=2\nglobal 1 t-0.755 {y=y+1;x=10*y}", 30),
    "stale fixed quantity": ("x'=0\ny'=0\nq=10*y\ninit y=2\nglobal 1 t-0.755 {y=5;x=q}", 20),
    "switched parameter": ("x'=p\npar p=1\nglobal 1 t-0.755 {p=3}", 0.755 + 3 * 0.245),
    "event at the start": ("x'=1\nglobal 0 t {x=5}\nglobal 1 t {x=9}", 6),
    "array": ("x0'=x1+x2\nx[1..2]'=a[j]*[j]\npar a[1..2]=2\ninit x[1..2]=[j]", 6),
    "block": ("x'=a1+a2+b2\n%[1..2]\na[j]=[j*2]\nb[j]=a[j]+[j+3]\n%", 15),
    "sum": ("x'=sum(1,3)of(i'*shift(a,i'-1))\npar a=1,b=3,c=9", 34),
    "binding": ("x'=1+2<3+if(0|1)then(-2^2)else(9)", -2),
}


@pytest.mark.parametrize(("text", "at_one"), TRAPS.values(), ids=TRAPS)
def test_traps(text, at_one, tmp_path):
    assert simulate(model_from_ode(text), times=[1]).values[0, 0] == pytest.approx(at_one)
    if shutil.which("xppaut"):
        assert xppaut(tmp_path, text, "@ total=1,dt=0.01")[-1, 1] == pytest.approx(at_one)


def test_sets_become_presets():
    model = model_from_ode("x'=-a*x\npar a=1\ninit x=-2\nset fast {a=5,x=3}\n@ total=7")
    assert [(p.name, p.params, p.initial, p.t_end) for p in model.presets] == [
        ("default", {"a": 1}, {"x": -2}, 7),
        ("fast", {"a": 5}, {"x": 3}, 7),
    ]


@pytest.mark.parametrize(
    "line",
    ["global 0 x-1 {x=0}", "wiener w", "y[1..n]'=0", "y[1..2]'=[2*j]", "y[1..99999]'=x", "y(t+1)=y", "y'=ran(1)"],
)
def test_other_constructs_are_refused_with_their_line(line):
    with pytest.raises(ModelError, match=r"Line 2.*not supported"):
        model_from_ode(f"x'=-x\n{line}")


@needs_xppaut
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_an_installed_example_agrees_or_is_refused_by_line(path, tmp_path):
    text = decoded(path.read_bytes())
    try:
        model = model_from_ode(text)
    except ModelError as error:
        assert re.match(r"Line \d+.*(not supported|must be constant)", str(error))
        return
    span = min(model.t_end, 5.0)  # short, since several are chaotic
    steps = 50_000 if model.terms < 1000 else 2000  # the large ones are smooth, and slow in XPPAUT
    step = span / steps
    options = f"@ total={span},dt={step},nout={steps // 100},meth=rungekutta,trans=0,t0=0,bounds=1e30,maxstor=1000"
    text = re.sub(r"(?im)^(set [^}]*}|only .*)", "", text)  # these would change what is written
    assert_agrees(model, xppaut(tmp_path, text, options), step, 1e-3 if model.lags else 1e-4)


EXPORTED = {
    **{model_id: lambda model_id=model_id: load_model(model_id) for model_id in catalog_ids()},
    "clashes": lambda: model_from_equations(
        "x' = K*x - k*x^2^0.5 - a_very_long_name*X\nX' = -X^2 + ceil(t/100)*mod(7, 4) + (k != K)\nK = 2\nk = 3"
    ),
    "history": lambda: model_from_equations("x' = -x(t - 1)\nhistory x = 2*cos(t)\nx(0) = 2\nsigned x"),
    "timed events": lambda: model_from_equations(
        "N' = N*(1 - N)\nP' = -P/9\nat 0.5, 2: P += 1\nevery T from 7: N = N/2, P = P + N\nat 5: N = P, P = N\nT = 3"
    ),
    "crossings": lambda: model_from_equations(
        "x' = y\ny' = -x\nn' = 0\nsigned x, y\nwhen x == 0.5: n += 1\nwhen y < -0.3: n = 2*n"
    ),
    "delay with a cull": lambda: model_from_equations("x' = x*(1 - x(t - 1))\nevery 3: x = x/2"),
    "sliding": lambda: model_from_equations("N' = 0.1*N - if(N > 100, 0.5, 0)*N\nN(0) = 150"),
    "network": lambda: patch_network(20, "all-to-all", predator="density"),
}


@pytest.mark.parametrize("name", EXPORTED)
def test_an_export_runs_alike_in_xppaut_and_when_read_back(name, tmp_path):
    model = EXPORTED[name]()
    if model.presets:
        model = with_values(model, model.presets[0].params, model.presets[0].initial, model.t_end)
    span = min(20.0, 0.9 * simulate(model, t_end=25).t[-1])
    model = with_values(model, model.parameter_values(), model.initial_values(), span)
    text = ode_text(model)
    np.testing.assert_allclose(simulate(model_from_ode(text)).values, simulate(model).values, rtol=1e-6, atol=1e-9)
    if shutil.which("xppaut"):
        assert_agrees(model, xppaut(tmp_path, text), float(re.search(r"dt=([^,]+)", text)[1]), 1e-4)


def test_a_chain_of_patches_gives_poisson_weights():
    model = model_from_ode("x0'=-x0\nx[1..4]'=x[j-1]-x[j]\ninit x0=1\ndone\n")
    poisson = [math.exp(-2) * 2**k / math.factorial(k) for k in range(5)]
    assert simulate(model, times=[2]).values[-1] == pytest.approx(poisson, rel=1e-6)


def test_a_cull_at_a_threshold_halves_the_population():
    model = model_from_ode("x'=x\nglobal 1 x-2 {x=x/2}\ninit x=1\ndone\n")
    assert simulate(model, times=[10]).values[-1, 0] == pytest.approx(math.exp(10 % math.log(2)), rel=1e-7)


def test_timed_events_come_back_exactly():
    for sentence in ("every 2*p from p + 1: x = 1", "every 7 from 0: x = 1", "at 0: x = 1"):
        model = model_from_equations(f"x' = x\n{sentence}")
        assert model_from_ode(ode_text(model)).events == model.events


def test_the_step_of_every_preset_is_stable_or_the_export_warns():
    warned = set()
    for model in map(load_model, ["apima", "apima-mean", "apima-difference"]):
        for preset in model.presets:
            text, warning = xppaut_file(with_values(model, preset.params, preset.initial, preset.t_end))
            if warning:
                warned.add((model.id, preset.name))
                assert warning[:40] in text
            elif preset.t_end == 1000:  # the predators reach 3e4, and each drives prey out at the rate 0.4
                assert "dt=0.0001," in text
    assert warned == {("apima-difference", f"fig{number}") for number in range(7, 13)}


@needs_xppaut
def test_xppaut_survives_the_first_boom_and_crash_of_a_stiff_preset(tmp_path):
    model = load_model("apima-mean")
    model = with_values(model, model.preset("fig1").params, model.preset("fig1").initial, 1000)
    theirs = xppaut(tmp_path, xppaut_file(model)[0], "@ total=20")
    assert theirs[-1, 0] == 20
    assert_agrees(model, theirs, 1e-4, 1e-2)


def test_saving_warns_where_no_step_will_do(tmp_path):
    with pytest.warns(UserWarning, match="Shorten the time span"):
        save_model(model_from_equations("x' = 1e6*(1 - x)\nat 1: x = 2"), tmp_path / "stiff.ode")
    assert "meth=cvode" in xppaut_file(model_from_equations("x' = 1e6*(2 - x)"))[0]


def test_any_aux_name_becomes_a_free_one():
    assert list(model_from_ode("x'=1\naux x=x\naux P.E=x\naux s²=x^2").aux) == ["aux_x", "P_E", "s_"]

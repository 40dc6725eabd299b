import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from patchdash import find_equilibria, load_model, patch_network, simulate
from patchdash.analysis.equilibria.spatial_modes import uniform_modes
from patchdash.model.networks.layouts import LAYOUTS, layout_edges
from patchdash.numerics.effort import FULL

START = [0.9, 0.4, 0.3, 0.7]


def both(**pairs):
    return {f"{name}{k}": value for name, values in pairs.items() for k, value in enumerate(values, 1)}


BUILDS = {
    "jansen": (
        dict(r=0.7, K=2.7, b=0.75, mu=0.4, d=0.05),
        dict(prey="none"),
        dict(r=0.7, K=2.7, a=0.75, h=0.75, c=1, mu=0.4, d=0.05),
    ),
    "feng": (
        dict(r=0.7, K=2.7, b=0.75, mu=0.4, d=0.5, m=0.03),
        dict(predator="density"),
        dict(r=0.7, K=2.7, a=0.75, h=0.75, c=1, mu=0.4, d=0.5, m=0.03, s=1),
    ),
    "cheng": (
        dict(r1=0.6, r2=0.9, axy=1, bxy=0.5, ayx=0.8, byx=0.7, d1=0.1, d2=0.2, m12=0.1, m21=0.3, eps12=0.2, eps21=0.4),
        dict(response="I", prey="none", predator="costly", vary=["r", "a", "c", "mu", "d", "eps"]),
        both(r=(0.6, 0.9), a=(1, 0.5), c=(0.8, 1.4), mu=(0.1, 0.2), d=(0.1, 0.3), eps=(0.2, 0.4)) | dict(K=1),
    ),
    "liu": (
        dict(K1=3, K2=2, m1=2, m2=1.5, e1=0.8, e2=0.4, a=0.1, c=0.2),
        dict(vary=["K", "a", "mu"]),
        both(K=(3, 2), a=(2, 1.5), mu=(0.8, 0.4)) | dict(m=0.1, d=0.2),
    ),
}


@pytest.mark.parametrize("model_id", BUILDS)
def test_two_patches_are_the_papers_models(model_id):
    printed, recipe, built = BUILDS[model_id]
    runs, rests = [], []
    for model, params in ((load_model(model_id), printed), (patch_network(2, **recipe), built)):
        runs.append(simulate(model, params, dict(zip(model.state_names, START, strict=True)), 100).values)
        rests.append([list(point.state.values()) for point in find_equilibria(model, params)])
    np.testing.assert_allclose(*runs, rtol=1e-7)
    np.testing.assert_allclose(*rests, rtol=1e-9)


@given(st.sampled_from(LAYOUTS), st.integers(1, 9), st.sampled_from(["diffusive", "one-way", "density"]))
def test_migration_alone_keeps_the_totals(layout, count, rule):
    model = patch_network(count, layout, prey=rule, predator=rule, vary=["m"])
    values = simulate(model, {"r": 0, "a": 0, "mu": 0, "d": 0.5}, t_end=20).values
    totals = values.reshape(-1, count, 2).sum(axis=1)
    assert np.allclose(totals, totals[0], rtol=1e-9)


def test_delayed_costly_one_way_migrants_arrive_late_and_fewer():
    model = patch_network(layout=[(1, 2)], prey="one-way,costly,delayed", predator="none")
    params = dict(r=0, a=0, m=1, eta=0.25, tau=2)
    arrived = simulate(model, params, {"N1": 1, "N2": 0}, times=[3]).to_frame().N2[0]
    assert arrived == pytest.approx(0.75 * (2 + 1 - np.exp(-1)))


def test_allee_prey_have_a_threshold():
    found = find_equilibria(patch_network(1, growth="allee", response="III"))
    assert sorted(p.state["N1"] for p in found if not p.state["P1"]) == pytest.approx([0, 0.3, 3.5])


def test_layouts():
    assert [len(layout_edges(name, 9)) for name in LAYOUTS[:5]] == [9, 8, 8, 12, 36]
    # Links hold only the seed, so these edges may never change.
    assert list(layout_edges("random", 5, 1)) == [(1, 2), (2, 3), (2, 4), (2, 5), (3, 4), (4, 5)]
    assert len(patch_network(50, "all-to-all").states) == 100


def test_the_modes_of_a_ring_make_up_its_whole_spectrum():
    model = patch_network(6)
    params = model.parameter_values({"m": 0.05, "d": 0.4})
    state, modes = uniform_modes(model, params, FULL)[-1]
    laplacian = 2 - 2 * np.cos(np.arange(6) * np.pi / 3)
    assert np.linalg.eigvalsh(modes.laplacian) == pytest.approx(np.sort(laplacian), abs=1e-9)
    found = find_equilibria(model, params)
    whole = next(p for p in found if np.allclose(list(p.state.values()), [*state.values()] * 6))
    parts = np.concatenate([modes.block(value).roots()[0] for value in laplacian])
    assert np.sort(parts.real) == pytest.approx(np.sort(whole.eigenvalues.real))
    assert not found.complete and "incomplete" in found.message
    uneven = patch_network(3, vary="r", prey="one-way,costly")
    assert uniform_modes(uneven, uneven.parameter_values(), FULL) == []

import dataclasses
import pickle
from collections.abc import Mapping

import pytest

from patchdash import load_model, patch_network
from patchdash.model.files.equation_text import model_from_equations
from patchdash.model.files.loading import catalog_groups, catalog_ids
from patchdash.model.frozen import FrozenDict
from patchdash.model.paper import paper_of


def assert_frozen(value):
    if dataclasses.is_dataclass(value):
        assert value.__dataclass_params__.frozen
        parts = [getattr(value, field.name) for field in dataclasses.fields(value) if field.init]
    elif isinstance(value, Mapping):
        assert isinstance(value, FrozenDict)
        parts = value.values()
    else:
        assert isinstance(value, tuple | str | int | float | None)
        parts = value if isinstance(value, tuple) else ()
    for part in parts:
        assert_frozen(part)


def test_nothing_in_a_model_can_be_changed_even_after_pickling():
    typed = model_from_equations("x' = f(x)\nf(u) = -u\naux y = 2*x\nat 1: x = 2")
    for model in (*map(load_model, catalog_ids()), patch_network(2), typed):
        assert model.terms and model.lags is not None  # what it remembers is pickled too
        copy = pickle.loads(pickle.dumps(model))
        assert (copy.presets, copy.paper, copy.events) == (model.presets, model.paper, model.events)
        assert_frozen((model, copy, paper_of(model)))


def test_changing_a_preset_does_not_change_the_catalog():
    with pytest.raises(TypeError, match="dict"):
        load_model("feng").preset("fig3").params["K"] = 1
    assert load_model("feng").preset("fig3").params["K"] == 2.7


def test_the_catalog_is_listed_by_what_each_model_shows():
    groups = catalog_groups()
    assert all(groups) and sorted(name for names in groups.values() for name in names) == list(catalog_ids())
    assert all(0 < len(load_model(name).shows) <= 34 for name in catalog_ids())

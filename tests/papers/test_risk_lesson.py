"""What the lesson on two patches says of chance, which the language of claims cannot state."""

import patchdash
from patchdash.web.state.library import Library

ONE_PATCH, RESCUE, MIGRATION, WEATHER = Library().lessons["risk"].steps


def predators_last(step, changes=None, **chance):
    """The share of runs in which they are still there at the end."""
    params = {**step.values.params, **(changes or {})}
    ensemble = patchdash.simulate_ensemble(
        step.model, params, step.values.initial, step.values.t_end, runs=256, **chance
    )
    return ensemble.present[-1, -1] / 256


def test_a_little_migration_rescues_the_predators():
    assert predators_last(ONE_PATCH, size=60) < 0.03
    assert predators_last(RESCUE, size=60) < 0.03
    assert 0.33 < predators_last(RESCUE, {"a": 0.03, "c": 0.03}, size=60) < 0.52


def test_the_risk_is_lowest_at_a_modest_rate():
    least, modest, most = (predators_last(MIGRATION, {"c": c}, size=60) for c in (0.001, 0.05, 3))
    assert modest > max(least, most) + 0.1


def test_shared_weather_raises_the_risk():
    apart, together = (
        predators_last(WEATHER, noise={WEATHER.model.species[0]: 0.4}, threshold=0.02, correlation=correlation)
        for correlation in (0, 1)
    )
    assert apart > together + 0.3

import pytest

from patchdash.model.formulas.printing import to_text
from patchdash.papers.evidence import Evidence
from patchdash.web.state.library import Library

STEPS = {f"{name}-{k}": step for name, lesson in Library().lessons.items() for k, step in enumerate(lesson.steps, 1)}


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
def test_what_a_step_asserts_is_true(step):
    assert step.facts and step.answer
    for fact in step.facts:
        evidence = Evidence(step.model, step.values.params, step.values.initial, step.values.t_end)
        assert evidence.value(fact) == 1, (to_text(fact), evidence.findings)

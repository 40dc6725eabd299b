"""What still applies of a model after its equations are edited.

Values and slider ranges go with a name, as they always have in links. Words go only with the terms that they were
written for, since `r` in new equations need not be anyone's growth rate.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

from ..errors import ModelError
from ..formulas.expression import Expr, names, undelayed
from ..formulas.products import summands, unordered_text
from ..model import Model, check_transition
from ..transitions import check_mean

_EDITED = ", edited"


@dataclass(frozen=True)
class Survivors:
    """The names whose meanings still hold, and whether the whole is still recognisably the same model."""

    names: frozenset[str] = frozenset()
    is_edit: bool = False


def _written_terms(equation: Expr) -> dict[tuple[int, str], tuple[int, frozenset[str]]]:
    """For each term, its sign and its names. Adding a delay does not change what a term is about."""
    return {
        (sign, unordered_text(undelayed(term))): (sign, frozenset(names(term))) for sign, term in summands(equation)
    }


def survivors(base: Model, equations: dict[str, Expr]) -> Survivors:
    """It is an edit if more than half of the old terms still stand, unchanged, in their own equations.

    Only then do meanings survive: a parameter's where one of its terms stands, or has only gained more names.
    """
    kept, count, found = 0, 0, set[str]()
    for state, old in zip(base.state_names, base.equations, strict=True):
        before = _written_terms(old)
        after = _written_terms(equations[state]) if state in equations else {}
        count += len(before)
        kept += len(before.keys() & after.keys())
        for sign, used in before.values():
            if any(sign == new_sign and used <= new_used for new_sign, new_used in after.values()):
                found |= {state, *used.intersection(base.parameter_names)}
    is_edit = 2 * kept > count
    return Survivors(frozenset(found), True) if is_edit else Survivors()


def with_what_survives(model: Model, base: Model, surviving: Survivors) -> Model:
    """Give an edit its title, and the parts of `base` that the editor does not show and that are still true."""
    if not surviving.is_edit:
        return model
    title = base.title.removesuffix(_EDITED) + _EDITED
    model = replace(model, title=title, patch_names=base.patch_names if model.patches == base.patches else ())
    if base.transitions and not model.transitions:
        with suppress(ModelError):
            for transition in base.transitions:
                check_transition(transition, model.state_names, model.parameter_names)
            check_mean(model, base.transitions)
            return replace(model, transitions=base.transitions)
    return model

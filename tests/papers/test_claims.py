"""Every verdict that the Paper view shows is earned here."""

import os
import re
from collections import Counter

import numpy as np
import pytest

from patchdash import load_model
from patchdash.model.files.loading import catalog_ids
from patchdash.model.files.toml_reader import model_from_toml
from patchdash.model.paper import paper_of
from patchdash.papers.claims import judge, judge_all
from patchdash.papers.evidence import Evidence

PAPERS = [model for model in map(load_model, catalog_ids()) if paper_of(model).claims]
FAULTY = [(m, c) for m in PAPERS for c in paper_of(m).claims if c.verdict == "fails" or c.example]
DRAWS = int(os.environ.get("CLAIM_DRAWS", 3))  # applicable cases for each statement
# Hypotheses that a perturbed preset would hardly meet.
SPECIAL = {
    "lotka-volterra": [({"f": 0}, {"y": 0}), ({}, {"y": 0})],
    "yafia": [({"k": 0.005}, {})],
    "cheng": [({"m21": 0}, {}), ({"m21": 0.1}, {})],
    "liu": [({"e1": 1.8, "e2": 1.7}, {}), ({"e1": 1.2, "e2": 1.3}, {})],
    "liu-symmetric": [({"e": 1.23}, {}), ({"c": 3}, {})],
    "rosenzweig-macarthur": [({"e": 1.4}, {})],
}


def evidence_at(model, preset):
    return Evidence(model, preset.params, preset.initial, preset.t_end)


@pytest.mark.parametrize(("model", "claim"), FAULTY, ids=[f"{m.id}-{c.id}" for m, c in FAULTY])
def test_each_counterexample_contradicts_the_print_but_not_the_correction(model, claim):
    evidence = evidence_at(model, claim.example)
    assert judge(claim.printed, evidence).status == "contradicted"
    assert judge(claim.corrected, evidence).status in ("confirmed", "not-applicable")


def cases(model, random):
    """The presets and examples, then random multiples of them. Zeros, and values shared by the patches, are kept."""
    known = [*model.presets, *(claim.example for claim in paper_of(model).claims if claim.example)]
    bases = [(p.params, p.initial, min(p.t_end, 200)) for p in known]
    bases += [(model.parameter_values(p), model.initial_values(x), 20) for p, x in SPECIAL.get(model.id, [])]
    mild = [base for base in bases if max(base[1].values()) < 100]
    for _ in range(60 * DRAWS):
        params, initial, t_end = mild[random.integers(len(mild))]
        spread, factors = random.choice([0.1, 0.7]), {}
        drawn = {}
        for entry in (*model.parameters, *model.states):
            value = (params | initial)[entry.name]
            factor = factors.setdefault((re.sub(r"\d", "", entry.name), value), np.exp(random.normal(0, spread)))
            drawn[entry.name] = min(value * factor, getattr(entry, "max", None) or np.inf)
        yield Evidence(model, {k: drawn[k] for k in params}, {k: drawn[k] for k in initial}, t_end)
    yield from (Evidence(model, *base) for base in bases)


@pytest.mark.parametrize("model", PAPERS, ids=lambda model: model.id)
def test_what_we_say_holds_survives_a_random_search(model):
    statements = {f"{c.id} corrected": c.corrected for c in paper_of(model).claims if c.corrected}
    statements |= {c.id: c.printed for c in paper_of(model).claims if not c.example}
    confirmed = Counter()
    for evidence in cases(model, np.random.default_rng(0)):
        for name, statement in statements.items():
            if confirmed[name] < (1 if statement.presets else DRAWS):
                result = judge(statement, evidence)
                assert result.status != "contradicted", (name, evidence.params, evidence.initial, result.finding)
                confirmed[name] += result.status == "confirmed"
    assert [name for name in statements if not confirmed[name]] == []


def status(hypothesis, conclusion, **params):
    claim = f'[paper.claims.c]\nplace = ""\nsays = ""\nif = "{hypothesis}"\nthen = "{conclusion}"'
    model = model_from_toml(f'format = 1\n[equations]\nx = "x*(r - x)"\n[parameters]\nr = 2\n{claim}')
    return judge_all(Evidence(model, model.parameter_values(params), {"x": 1.0}, 5))[0][1].status


@pytest.mark.parametrize(
    ("hypothesis", "conclusion", "r", "expected"),
    [
        ("r > 0", "at(x > 0, x) == r and growth(x > 0) == -r", 2, "confirmed"),
        ("r > 0", "at(x > 0, x) == 1.00001*r", 2, "contradicted"),
        ("r > 3", "stable(x == 0)", 2, "not-applicable"),
        ("1", "stable(x == 0)", 0, "undecided"),
        ("1", "stable(x == 0) and r > 1", 0, "contradicted"),
        ("1", "always(x == r/(1 + (r/start(x) - 1)*exp(-r*t)))", 2, "confirmed"),
        ("1", "always(rate(x - r*ln(x)) == -(x - r)^2 or x > 1.99)", 2, "confirmed"),
        ("1", "always(x < 1.5)", 2, "contradicted"),
        ("1", "tends_to(x == r) and when(r, -1, tends_to(x == 0))", 2, "confirmed"),
        ("1", "abs(threshold(r, -1, 1, 1)) < 1e-6", 2, "confirmed"),
        ("r > 2", "0", 2 + 1e-9, "undecided"),
    ],
)
def test_the_evaluator_on_the_logistic_equation(hypothesis, conclusion, r, expected):
    assert status(hypothesis, conclusion, r=r) == expected

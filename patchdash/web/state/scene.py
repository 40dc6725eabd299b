"""One request's view of the page: the checked state, and the results that follow from it."""

import hashlib
from collections.abc import Mapping

import numpy as np
import orjson

from ...analysis.equilibria.find import Equilibria, held_equilibria
from ...analysis.equilibria.totals import Held, hold_totals
from ...analysis.records import Inputs
from ...analysis.trajectory import Trajectory, drawable, start_checked
from ...model.caches import cached_property, model_cache
from ...model.errors import ModelError, unknown
from ...model.files.toml_fields import read_time_span
from ...model.model import Model, Preset, Values
from ...model.numbers import number_text
from ...numerics.effort import FULL, LIVE, QUICK, Effort, TooSlowError
from ...numerics.integrate.integrator import RTOL
from ...papers.evidence import Evidence
from .fields import Fields, value_fields
from .lessons import read_lesson
from .library import Library
from .limits import FRAME_EVALUATIONS, JOB_EVALUATIONS, MAX_T_END
from .model_source import read_model
from .ties import read_ties, tied_model
from .transition import NO_TRANSITION, Transition

_LIVE_RTOL = 1e-8  # still far below a pixel, at two thirds of the work
_MODEL_FIELDS = ("model", "syntax", "source", "tie")  # and the builder's
_REPORTED_FIELDS = 5  # more messages about one link would cover the plots

_Items = tuple[tuple[str, float], ...]


class Scene:
    """`live` means that a slider is moving, and `moving` names its fields.

    `patient` means that this is a job, which may take seconds. `playing` means that the orbit is being played.
    """

    def __init__(
        self,
        raw: Mapping[str, str],
        library: Library,
        *,
        live: bool = False,
        patient: bool = False,
        playing: bool = False,
        moving: tuple[str, ...] = (),
        transition: Transition = NO_TRANSITION,
    ) -> None:
        self.fields, self.library, self.live, self.patient = Fields(raw), library, live, patient
        self.effort = FULL if patient else LIVE if live else QUICK
        self.playing, self.moving, self.transition = playing, moving, transition
        self.unfinished = False  # set when a frame leaves something for a job
        fields = self.fields
        self.exhausted = False  # set when a run uses all the work that it may
        self.banner = read_lesson(fields, library)
        self.untied = model = read_model(fields, library, transition)
        self.preset = self._read_preset()
        base = self.preset or Preset("", "", model.parameter_values(), model.initial_values(), model.t_end)
        if base.show and not any(key.startswith("p.") for key in fields.raw):
            fields.suggest(base.show)
        values = fields.values("p.", model.parameters, base.params)
        self.initial = fields.values("init.", model.states, base.initial)
        self.t_end = fields.read("t_end", min(base.t_end, MAX_T_END), _read_span, number_text)
        # Views analyse `model` at `params`. `untied` is the model as it was stated, with all of its parameters.
        self.ties = read_ties(fields, model, forgiving=transition.changes_model)
        self.model = tied_model(model, self.ties)
        self.params = {name: values[name] for name in self.model.parameter_names}
        self.untied_params = values | {name: values[leader] for leader, family in self.ties.items() for name in family}

    def _read_preset(self) -> Preset | None:
        """A link with no values opens the first preset; one with some takes the rest from the model's defaults."""
        names = [preset.name for preset in self.untied.presets]
        bare = not any(key.startswith(("p.", "init.")) for key in self.fields.raw)
        name = self.fields.choice("preset", names, names[0] if bare and names else "")
        return self.untied.preset(name) if name else None

    def check_link(self) -> None:
        """Report what is odd about a link that has just been opened. Call this once every field has been read."""
        fields, model = self.fields, self.untied
        if "model" in fields.errors or "source" in fields.errors:
            return
        unread = [key for key in fields.raw if key in fields.sent and key not in fields.link | fields.errors]
        for key in unread[:_REPORTED_FIELDS]:
            prefix, _, name = key.partition(".")
            kind, known = {"p": ("parameter", model.parameter_names), "init": ("state", model.state_names)}.get(
                prefix, ("", ())
            )
            cause = unknown(kind, name, known) if kind else unknown("link field", key, fields.link)
            fields.errors[key] = f"{cause} It was ignored."
        written = [key for key in fields.link if key.startswith(("p.", "init.")) or key == "t_end"]
        given = [key for key in fields.raw if key in written]
        if (
            "v" in fields.raw
            and "view" not in fields.raw
            and 2 <= len(given) < len(written)
            and given == written[: len(given)]
        ):
            fields.errors["link"] = (
                f"The link ends after {given[-1]} and may be cut short. The other values are defaults."
            )

    @cached_property
    def model_key(self) -> str:
        return digest(self.model_fields)

    @cached_property
    def model_fields(self) -> dict[str, str]:
        return {key: text for key, text in self.fields.link.items() if key in _MODEL_FIELDS or key.startswith("net.")}

    def state_at(self, values: Preset) -> dict[str, str]:
        """A link to this model at other values."""
        shown = {key: text for key, text in values.show.items() if key in ("scale", "series")}
        return self.model_fields | value_fields(values) | shown

    def key(self, *extra: object, params: Values | None = None) -> str:
        """Names a job's inputs, so that the page knows when its result still holds."""
        return digest(self.model_key, self.params if params is None else params, *extra)

    @property
    def work(self) -> int:
        """Larger models get more, up to a point. Looking up the past roughly doubles an evaluation's cost."""
        evaluations = JOB_EVALUATIONS if self.patient else FRAME_EVALUATIONS
        return evaluations * min(max(4, len(self.model.states)), 12 if self.patient else 40)

    def run_from(self, params: Values, initial: Values, share: float = 1) -> Trajectory:
        """`share` is the part of the usual work that this run may use."""
        work, rtol = int(self.work * min(share, 1)), _LIVE_RTOL if self.live else RTOL
        run = drawable(start_checked(self.model, params, initial, work, rtol), self.t_end)
        if self.live and run.outcome == "stalled":  # a coarse past can be too rough to read
            run = drawable(start_checked(self.model, params, initial, work), self.t_end)
        if run.outcome == "budget" and not self.patient:
            self.unfinished = self.exhausted = True
        return run

    @cached_property
    def run(self) -> Trajectory:
        return self.run_from(self.params, self.initial)

    @cached_property
    def largest(self) -> float:
        """The greatest size that any state reaches in the run."""
        return float(np.abs(self.run.values).max())

    @property
    def has_equilibria(self) -> bool:
        return self.model.autonomous and not self.model.events

    @cached_property
    def held(self) -> Held:
        """The model and parameters to analyse, with any conserved total held as at the start."""
        return hold_totals(self.model, self.params, self.initial)

    @cached_property
    def _found(self) -> Equilibria | None:
        if self.live and any(key.startswith("p.") for key in self.moving):  # then these values will not come again
            return _find_equilibria(Inputs(self.model, self.params, self.initial), self.held, self.effort)
        # They depend on the start only if it fixes a conserved total, so only then is it part of the cache's key.
        initial = tuple(self.initial.items()) if self.held.totals else ()
        return _remembered_equilibria(self.model, tuple(self.params.items()), initial, self.effort)

    @cached_property
    def equilibria(self) -> Equilibria | None:
        """None if the model has none to find, or if they are left for a job."""
        if not self.has_equilibria:
            return None
        self.unfinished |= self._found is None
        return self._found

    @cached_property
    def evidence(self) -> Evidence:
        """Only what this request has at hand. A run made while a slider moves is too coarse to judge a claim by."""
        evidence = Evidence(self.model, self.params, self.initial, self.t_end, hurried=True)
        if not self.patient and self.has_equilibria and self._found is not None:
            evidence.equilibria = self._found
        if not self.patient and not self.live and self.run.outcome != "budget":
            evidence.run = self.run
        return evidence

    def orbit_evidence(self) -> Evidence:
        """For curves along the run that is on screen."""
        evidence = Evidence(self.model, self.params, self.initial, self.t_end, hurried=not self.patient)
        evidence.run = self.run
        if self.equilibria is not None:
            evidence.equilibria = self.equilibria
        return evidence


def _find_equilibria(inputs: Inputs, held: Held, effort: Effort) -> Equilibria | None:
    try:
        return held_equilibria(inputs, held, effort, listed=1)
    except TooSlowError:
        return None


@model_cache
def _remembered_equilibria(model: Model, params: _Items, initial: _Items, effort: Effort) -> Equilibria | None:
    inputs = Inputs.of(model, dict(params), dict(initial))
    return _find_equilibria(inputs, hold_totals(model, inputs.params, inputs.initial), effort)


def _read_span(text: str) -> float:
    if not 1e-9 <= (span := read_time_span(text)) <= MAX_T_END:
        raise ModelError(f"The time span must lie between 1e-9 and {MAX_T_END:,.0f}.")
    return span


def digest(*parts: object) -> str:
    text = orjson.dumps(parts, repr, orjson.OPT_NON_STR_KEYS | orjson.OPT_PASSTHROUGH_DATACLASS)
    return hashlib.blake2b(text, digest_size=8).hexdigest()

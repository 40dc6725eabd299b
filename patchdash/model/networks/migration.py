"""How a species moves along the links of a network, written as formulas."""

from collections.abc import Collection
from dataclasses import dataclass

from ..model import Parameter
from ..numbers import number_text
from .layouts import Edges

TransitionText = tuple[str, tuple[tuple[str, int], ...], str]
"""A transition's rate as text, its changes and its meaning."""


@dataclass(frozen=True)
class Species:
    """A species' names, and the parameters of its migration."""

    word: str
    letter: str
    leaving: str  # the rate per head where it depends on the other species
    rate: Parameter
    extras: dict[str, Parameter]  # by rule


def _species(word: str, letter: str, leaving: str, names: str, rate: float, response: str) -> Species:
    speed, loss, cue, delay = names.split()
    extras = {
        "costly": Parameter(loss, 0.1, (0, 1), f"fraction of {word} migrants lost", min=0, max=1),
        "density": Parameter(cue, 1, (0, 5), response, min=0),
        "delayed": Parameter(delay, 1, (0, 10), f"{word} travel time", min=0),
    }
    return Species(
        word, letter, leaving, Parameter(speed, rate, (1e-4, 3), f"{word} migration rate", log=True, min=0), extras
    )


PREY = _species("prey", "N", "{N}*(1 + {q}*{P})", "m eta q tau", 0.002, "how much predators make prey leave")
PREDATOR = _species("predator", "P", "{P}/(1 + {s}*{N})", "d eps s sigma", 0.01, "how much prey make predators stay")


class Migration:
    """One species' migration. `spellings[i]` says what each state and parameter is called in patch i."""

    def __init__(
        self, species: Species, rules: Collection[str], edges: Edges, spellings: dict[int, dict[str, str]]
    ) -> None:
        self._species, self._rules, self._spellings = species, rules, spellings
        self._edges = edges if rules else {}
        if "one-way" not in rules:
            self._edges = {(j, i): weight for (i, j), weight in self._edges.items()} | self._edges
        rate = species.rate.name
        self._shared_rate = f"{rate}*" if spellings[1].get(rate) == rate else ""  # it stands outside the brackets

    def _flux(self, i: int, j: int, *, arriving: bool = False) -> str:
        """Those who leave i for j, or those who arrive, without any shared rate."""
        species, spelled = self._species, dict(self._spellings[i])
        if arriving and "delayed" in self._rules:
            spelled |= {state: f"{spelled[state]}(t - {species.extras['delayed'].name})" for state in "NP"}
        factors = []
        if self._edges[i, j] != 1:
            factors.append(number_text(self._edges[i, j]))
        if not self._shared_rate:
            factors.append(spelled[species.rate.name])
        if arriving and "costly" in self._rules:
            factors.append(f"(1 - {spelled[species.extras['costly'].name]})")
        factors.append(species.leaving.format(**spelled) if "density" in self._rules else spelled[species.letter])
        return "*".join(factors)

    def _exchange(self, i: int, j: int) -> str:
        if (j, i) not in self._edges:
            return f"-{self._flux(i, j)}"
        arrivals = self._flux(j, i, arriving=True)
        return f"{arrivals} - {self._flux(i, j)}" if (i, j) in self._edges else arrivals

    def terms(self, i: int) -> str:
        """The end of patch i's equation.

        Each term is what arrives from a neighbour less what leaves for it, so that equal patches cancel exactly.
        """
        parts = [self._exchange(i, j) for j in self._spellings if (i, j) in self._edges or (j, i) in self._edges]
        total = parts[0] if len(parts) == 1 else " + ".join(f"({part})" for part in parts)
        return f" + {self._shared_rate}({total})" if parts else ""

    def flows(self) -> list[tuple[str, str, str]]:
        """The source, target and rate of each flow."""
        letter = self._species.letter
        return [(f"{letter}{i}", f"{letter}{j}", self._shared_rate + self._flux(i, j)) for i, j in self._edges]

    def transitions(self) -> list[TransitionText]:
        """A migrant moves whole, or dies on the way. With a travel time it leaves, and one arrives later."""
        found: list[TransitionText] = []
        for i, j in self._edges:
            who, route = f"a {self._species.word}", f"from patch {i} to {j}"
            departure, arrival = (f"{self._species.letter}{i}", -1), (f"{self._species.letter}{j}", 1)
            leaving = self._shared_rate + self._flux(i, j)
            arriving = self._shared_rate + self._flux(i, j, arriving=True)
            if "delayed" in self._rules:
                found.append((leaving, (departure,), f"{who} sets out {route}"))
                found.append((arriving, (arrival,), f"{who} ends the journey {route}"))
                continue
            found.append((arriving, (departure, arrival), f"{who} moves {route}"))
            if "costly" in self._rules:
                toll = self._spellings[i][self._species.extras["costly"].name]
                found.append((f"{toll}*{leaving}", (departure,), f"{who} dies on the way {route}"))
        return found

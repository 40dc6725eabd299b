"""Texts from which to start a model of one's own. Each shows a little more of the language."""

from collections.abc import Mapping
from typing import NamedTuple

from .frozen import FrozenDict


class Template(NamedTuple):
    label: str
    text: str


_BLANK = """\
title: My model

# One equation a line. Any new name becomes a slider.
N' = r*N*(1 - N/K)   "population"

# A value may have a slider's range and a meaning.
r = 0.1 [0, 1]     "growth rate"
K = 100 [1, 200]   "carrying capacity"
N(0) = 5
"""

_FOOD_CHAIN = """\
title: A food chain

R' = R*(1 - R/K) - graze*H         "plants"
H' = graze*H - hunt*P - d_H*H      "herbivores"
P' = hunt*P - d_P*P                "predators"
graze = a_H*R/(1 + b_H*R)
hunt = a_P*H/(1 + b_P*H)

K = 1 [0.2, 1.5]         "plants' carrying capacity"
a_H = 5 [1, 8]           "herbivores' search rate"
b_H = 2.2 [1, 6]         "how soon herbivores are full"
a_P = 0.1 [0.01, 0.3]    "predators' search rate"
b_P = 2 [0.5, 4]         "how soon predators are full"
d_H = 0.4 [0.1, 1]       "herbivores' death rate"
d_P = 0.01 [0.001, 0.1] log   "predators' death rate"
R(0) = 0.8, H(0) = 0.2, P(0) = 8
"""

_SEASONS = """\
title: Predator and prey with seasons

# t is the time. Prey grow fastest in midsummer.
N' = r*season*N*(1 - N/K) - a*N*P/(h + N)   "prey"
P' = a*N*P/(h + N) - d*P                    "predators"
season = 1 + s*sin(2*pi*t/T)
period: T

s = 0.5 [0, 1]     "strength of the seasons"
T = 12 [1, 30]     "length of the year"
r = 1 [0.1, 3]     "mean growth rate of the prey"
K = 2.5 [0.5, 8]   "prey carrying capacity"
a = 1 [0.1, 3]     "largest feeding rate"
h = 1 [0.1, 3]     "prey density that halves feeding"
d = 0.5 [0.1, 1]   "predator death rate"
N(0) = 1, P(0) = 0.5
"""

_DELAY = """\
title: Crowding that acts late

# N(t - tau) is the population a time tau ago.
N' = r*N*(1 - N(t - tau)/K)   "population"

tau = 9 [0, 15]      "delay"
r = 0.2 [0.01, 0.5]  "growth rate"
K = 100 [1, 200]     "carrying capacity"
N(0) = 20
"""

_TWO_PATCHES = """\
title: Two patches

N1' = r*N1*(1 - N1/K1) - eat(N1)*P1 + m*(N2 - N1)   "prey, patch 1"
P1' = eat(N1)*P1 - mu*P1 + d*(P2 - P1)              "predators, patch 1"
N2' = r*N2*(1 - N2/K2) - eat(N2)*P2 + m*(N1 - N2)   "prey, patch 2"
P2' = eat(N2)*P2 - mu*P2 + d*(P1 - P2)              "predators, patch 2"
eat(N) = a*N/(1 + N)

K1 = 4 [0.5, 8]     "carrying capacity, patch 1"
K2 = 2 [0.5, 8]     "carrying capacity, patch 2"
r = 1 [0.1, 3]      "prey growth rate"
a = 1 [0.1, 3]      "largest feeding rate"
mu = 0.5 [0.1, 1]   "predator death rate"
m = 0.02 [0.001, 1] log   "prey migration rate"
d = 0.02 [0.001, 1] log   "predator migration rate"
"""

_HARVEST = """\
title: A regular harvest

N' = r*N*(1 - N/K)   "stock"

# An event can also come "at 10, 20:" or "when N > 80:".
every T: N = (1 - h)*N

h = 0.5 [0, 1]      "share taken"
T = 20 [1, 50]      "time between harvests"
r = 0.1 [0.01, 1]   "growth rate"
K = 100 [1, 200]    "carrying capacity"
N(0) = 10
"""

TEMPLATES: Mapping[str, Template] = FrozenDict(
    {
        "blank": Template("Blank", _BLANK),
        "food-chain": Template("Food chain", _FOOD_CHAIN),
        "seasons": Template("Seasons", _SEASONS),
        "delay": Template("Delay", _DELAY),
        "two-patches": Template("Two patches", _TWO_PATCHES),
        "harvest": Template("Harvest", _HARVEST),
    }
)

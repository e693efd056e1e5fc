"""Engineering systems F(x) = 0 with physical bounds, written from their formulas (numpy only).

`solutions` holds every root in lower <= x <= upper that a multistart search found; the search
is not a proof that there are no more.  Each was refined in 60-digit arithmetic and rounded to
15 digits.  None has a zero component, so `solved` can be relative in every component.

`sourced` is True when the formula and data were read in the file or page named in `source`.
It is False when no source was at hand: such a problem is self-consistent,
but do not quote it as the published one.  `note` says which starts and bounds are standard.
Every start is in the box, some on its edge, and F is finite there.
F is never clipped: outside its domain it gives nan or inf, as a user's function would.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass
class Problem:
    name: str
    f: Callable
    lower: np.ndarray
    upper: np.ndarray
    starts: list
    solutions: list
    source: str
    note: str = ""
    sourced: bool = True

    def __post_init__(self):
        self.lower, self.upper = (np.array(b, dtype=float) for b in (self.lower, self.upper))
        self.starts = [
            (self.lower + self.upper) / 2 if s is MID else np.array(s, dtype=float)
            for s in self.starts
        ]
        self.solutions = [np.array(s, dtype=float) for s in self.solutions]

    @property
    def n(self):
        return self.lower.size

    def inside(self, x):
        return bool(np.all((self.lower <= x) & (x <= self.upper)))

    def solved(self, x, rtol=1e-6):
        """Whether x is in the box, and within rtol of one solution in every component."""
        return self.inside(x) and any(np.all(abs(x - s) <= rtol * abs(s)) for s in self.solutions)


INF = np.inf
MID = object()  # as a start: the middle of the box
HANDBOOK = "Floudas et al., Handbook of Test Problems in Local and Global Optimization (1999), "
MINLPLIB = ", as in lanl-ansi/MINLPLib.jl instances/global/"
TOOLBOX = ", as in ebertolazzi/NLtoolbox src/tests/"


def himmelblau():
    """The stationary points of Himmelblau's function."""

    def f(x):
        a, b = x[0] ** 2 + x[1] - 11, x[0] + x[1] ** 2 - 7
        return np.array([4 * x[0] * a + 2 * b, 2 * a + 4 * x[1] * b])

    return Problem(
        "himmelblau",
        f,
        [-5] * 2,
        [5] * 2,
        [[1, 1], MID],
        [
            [-3.77931025337775, -3.28318599128617],
            [-3.07302575076439, -0.0813530442879675],
            [-2.80511808695274, 3.13131251825057],
            [-0.270844590667348, -0.923038556479981],
            [-0.12796134673068, -1.95371498024458],
            [0.0866775045553964, 2.88425470117478],
            [3, 2],
            [3.38515418360702, 0.0738518798377493],
            [3.58442834033049, -1.8481265269644],
        ],
        HANDBOOK + "14.1.1" + MINLPLIB + "ex14_1_1.jl",
        "Starts are ours.",
    )


def combustion():
    """Propane burnt in air, reduced to five unknowns by Meintjes and Morgan."""
    r5, r8, r10 = 0.193, 1.799e-5 / 40, 3.846e-5 / 40
    r6, r7, r9 = np.array([2.597e-3, 3.448e-3, 2.155e-4]) / 40**0.5

    def f(x):
        a, b, c, d, e = x
        common = a + b * (c * c + r7 * c + r8 + r9 * d)
        return np.array(
            [
                a * (b + 1) - 3 * e,
                common + 2 * a * b + 3 * r10 * b * b - 10 * e,
                c * (2 * b * c + r7 * b + 2 * r5 * c + r6) - 8 * e,
                d * (r9 * b + 2 * d) - 40 * e,
                common + a * b + r10 * b * b + c * (r5 * c + r6) + d * d - 1,
            ]
        )

    return Problem(
        "combustion",
        f,
        [1e-4] * 5,
        [100] * 5,
        [[1] * 5, MID, [1e-3] * 5],
        [
            [
                0.00343023038827349,
                31.3264946159126,
                0.0683504038331013,
                0.859528996160224,
                0.0369624413926208,
            ]
        ],
        HANDBOOK + "14.1.2" + MINLPLIB + "ex14_1_2.jl",
        "Starts are ours.  Other statements have 2 r10, not 3 r10, in the second equation.",
    )


def bullard_biegler():
    def f(x):
        return np.array([1e4 * x[0] * x[1] - 1, np.exp(-x).sum() - 1.001])

    return Problem(
        "bullard_biegler",
        f,
        [5.49e-6, 2.1961e-3],
        [4.553, 18.21],
        [[1, 1], MID, [4, 0.01]],
        [[1.45067287120444e-05, 6.89335286989778]],
        HANDBOOK + "14.1.3" + MINLPLIB + "ex14_1_3.jl",
        "Starts are ours.  The mirror image of the root is outside the box.",
    )


def transistor_design():
    """Nine Ebers-Moll parameters from four measurements."""
    g1, g2, g3, g4, g5 = np.array(
        [
            [0.485, 0.752, 0.869, 0.982],
            [0.369, 1.254, 0.703, 1.455],
            [5.2095, 10.0677, 22.9274, 20.2153],
            [23.3037, 101.779, 111.461, 191.267],
            [28.5132, 111.8467, 134.3884, 211.4823],
        ]
    )

    def f(x):
        gain, base = 1 - x[0] * x[1], g1 - 1e-3 * g3 * x[6]
        forward = gain * x[2] * np.expm1(x[4] * (base - 1e-3 * g5 * x[7])) + g4 * x[1] - g5
        reverse = gain * x[3] * np.expm1(x[5] * (base - g2 + 1e-3 * g4 * x[8])) - g5 * x[0] + g4
        return np.array([*forward, *reverse, x[0] * x[2] - x[1] * x[3]])

    return Problem(
        "transistor_design",
        f,
        [0] * 9,
        [10] * 9,
        [[1] * 9, MID, [0.1] * 9],
        [
            [
                0.899999952616857,
                0.449987471981531,
                1.00000648246527,
                2.00006854162426,
                7.99997144050813,
                7.99969268421693,
                5.00003127593007,
                0.99998772345679,
                2.00005248348636,
            ]
        ],
        HANDBOOK + "14.1.7" + MINLPLIB + "ex14_1_7.jl",
        "Starts are ours.",
    )


def hiebert6():
    """An aqueous equilibrium; x5 is water, in mol/L."""

    def f(x):
        a, b, c, d, water, e = x
        return np.array(
            [
                a + b + d - 1e-3,
                water + e - 55,
                a + b + c + 2 * water + e - 110.001,
                a - 0.1 * b,
                a - 1e4 * c * d,
                water - 55e14 * c * e,
            ]
        )

    return Problem(
        "hiebert6",
        f,
        [0] * 6,
        [INF] * 6,
        [[1] * 6, [0] * 6, [1e-3] * 4 + [55, 1e-3]],
        [
            [
                8.26446328612806e-05,
                0.000826446328612806,
                9.09091485306189e-05,
                9.09090385259138e-05,
                54.99999999989,
                1.09999930277775e-10,
            ]
        ],
        "Hiebert, ACM TOMS 8 (1982) 5-20" + TOOLBOX + "HiebertChem.cxx",
        "The first start is that file's.  Its last equation begins with x4; "
        "x5, which makes it the dissociation of water, is our reading.",
    )


def methane_oxidation():
    """Five mole fractions, then moles of oxygen and of product for each mole of methane."""
    enthalpy = np.array([-28837, -139009, -78213, 18927, 8427.0])

    def f(x):
        co, co2, h2o, h2, ch4, oxygen, total = x
        return np.array(
            [
                co / 2 + co2 + h2o / 2 - oxygen / total,
                h2o + h2 + 2 * ch4 - 2 / total,
                co + co2 + ch4 - 1 / total,
                enthalpy @ x[:5] + (13492 - 10690 * oxygen) / total,
                x[:5].sum() - 1,
                400 * co * h2**3 - 1.7837e5 * h2o * ch4,
                co * h2o - 2.6058 * co2 * h2,
            ]
        )

    return Problem(
        "methane_oxidation",
        f,
        [0] * 7,
        [1] * 5 + [20] * 2,
        [[0.5, 0, 0, 0.5, 0, 0.5, 2], [0.22, 0.075, 0.001, 0.58, 0.125, 0.436, 2.35], [1] * 7],
        [
            [
                0.322870839476541,
                0.0092235435391875,
                0.0460170909606323,
                0.618171675070824,
                0.00371685095281544,
                0.576715395935549,
                2.97786345079115,
            ]
        ],
        "Shacham, Comput. Chem. Eng. 9 (1985) 103-112" + TOOLBOX + "Shacham.cxx",
        "The first two starts are standard.  Bounds are ours.",
    )


def equilibrium_conversion():
    """Temperature and conversion at equilibrium in an adiabatic reactor."""

    def f(x):
        t, y = x
        forward = np.exp(92.5 - 149750 / t) * np.sqrt(1 - y) * (1.82 - y) / (18.2 - y)
        back = np.exp(116.7 - 192050 / t - 0.17 * np.log(t)) * y * y / np.sqrt(1 - y) ** 3
        return np.array([forward - back, t * (1.84 * y + 77.3) - 43260 * y - 105128])

    return Problem(
        "equilibrium_conversion",
        f,
        [100, 0],
        [20000, 1],
        [[1600, 0], [1700, 0.9], [200, 0], MID],
        [[1637.70322946493, 0.533372899552335]],
        "Shacham (1983, 1985)" + TOOLBOX + "Shacham.cxx",
        "All starts but the last are that file's.",
    )


def fractional_conversion():
    def f(x):
        return x / (1 - x) - 5 * np.log(0.4 * (1 - x) / (0.4 - 0.5 * x)) + 4.45977

    return Problem(
        "fractional_conversion",
        f,
        [0],
        [0.8],
        [[0], MID],
        [[0.757396246253754]],
        "Shacham, Int. J. Numer. Methods Eng. 23 (1986) 1455-1481" + TOOLBOX + "Shacham.cxx",
        "F is undefined on [0.8, 1], and has a root beyond 1.",
    )


def catalytic_rates():
    """Cutlip's steady state: three gas concentrations, then three shares of the surface."""

    def f(x):
        a, b, product, on_a, on_b, free = x
        adsorb_a = 17.721 * a * free - 3.483 * on_a
        adsorb_b = 0.118 * b * free - 0.033 * on_b
        react = 505.051 * on_a * on_b
        return np.array(
            [
                1 - a - adsorb_a,
                1 - b - adsorb_b,
                2 * react - product,
                adsorb_a - react,
                1.5 * adsorb_b - react,
                1 - on_a - on_b - free,
            ]
        )

    return Problem(
        "catalytic_rates",
        f,
        [0] * 6,
        [INF] * 3 + [1] * 3,
        [[0.99, 0.05, 0.05, 0.99, 0.05, 0], [0.05, 0.99, 0.05, 0.05, 0.99, 0], [1] * 6],
        [
            [
                0.970535550736307,
                0.980357033824204,
                0.0589288985273869,
                0.830108457778339,
                7.02794337567513e-05,
                0.169821262787904,
            ]
        ],
        "Shacham, Int. J. Numer. Methods Eng. 23 (1986) 1455-1481" + TOOLBOX + "Shacham.cxx",
        "The second set of rate constants.  The first two starts are standard.  Bounds are ours.",
    )


def robertson_tank():
    """Robertson's kinetics in a stirred tank fed with A, which is also one backward Euler
    step of 1e6 s from (1, 0, 0).  Conservation of mass replaces the third balance."""

    def f(x):
        a, b, c = x
        net = 0.04 * a - 1e4 * b * c
        return np.array([(1 - a) / 1e6 - net, net - 3e7 * b * b - b / 1e6, a + b + c - 1])

    return Problem(
        "robertson_tank",
        f,
        [0] * 3,
        [1] * 3,
        [[1, 0, 0], [1] * 3, MID],
        [[0.0427706942841723, 1.78627090805467e-07, 0.957229127088737]],
        "Robertson (1966), as in SciML/DiffEqProblemLibrary.jl lib/ODEProblemLibrary",
        "The residence time, bounds and starts are ours.",
    )


def flash():
    """An isothermal flash of a wide-boiling feed.  Unknowns: vapour fraction, liquid, vapour."""
    feed = np.array([0.02, 0.08, 0.3, 0.4, 0.2])
    k = np.array([120, 6, 0.4, 2e-3, 1e-8])

    def f(x):
        share, liquid, vapour = x[0], x[1:6], x[6:]
        return np.array(
            [
                *((1 - share) * liquid + share * vapour - feed),
                *(vapour - k * liquid),
                vapour.sum() - liquid.sum(),
            ]
        )

    return Problem(
        "flash",
        f,
        [0] * 11,
        [1] * 11,
        [[0.5, *feed, *feed], [1] * 11, [1e-3] * 11],
        [
            [
                0.0347250193988441,
                0.00389690556412894,
                0.0681648681549914,
                0.306383503869206,
                0.414359877473814,
                0.207194844937859,
                0.467628667695473,
                0.408989208929948,
                0.122553401547683,
                0.000828719754947628,
                2.07194844937859e-09,
            ]
        ],
        "The Rachford-Rice balances, not reduced; our data",
        sourced=False,
    )


def saturation():
    """Propane boiling at 230 K by the Peng-Robinson equation and Maxwell's equal areas.
    Unknowns: pressure in Pa, liquid and vapour volumes in m^3/mol."""
    r, t, tc, pc, omega, s = 8.314462618, 230.0, 369.83, 4.248e6, 0.152, 2**0.5
    kappa = 0.37464 + 1.54226 * omega - 0.26992 * omega**2
    a = 0.45724 * (r * tc) ** 2 / pc * (1 + kappa * (1 - (t / tc) ** 0.5)) ** 2
    b = 0.0778 * r * tc / pc

    def f(x):
        p, v = x[0], x[1:]
        near, far = v + (1 - s) * b, v + (1 + s) * b
        area = r * t * np.log(v - b) + a / (2 * s * b) * np.log(far / near) - p * v
        return np.array([*(r * t / (v - b) - a / (near * far) - p), area[1] - area[0]])

    return Problem(
        "saturation",
        f,
        [0, 5.7e-5, 2.5e-4],
        [pc, 2e-4, 1],
        [[101325, 6.5e-5, 0.019], [1e6, 1e-4, 2e-3], MID],
        [[97268.3434844635, 7.08241087853676e-05, 0.0190236875040155]],
        "Peng and Robinson (1976)",
        "The bounds keep the volumes apart: any two equal volumes give a trivial root.",
        sourced=False,
    )


def three_reservoirs():
    """Water runs from a level of 80 m through a junction to levels of 40 m and 10 m.  Unknowns:
    three flows in m^3/s, three Colebrook friction factors, and the junction's head in m."""
    length, bore = np.array([1200.0, 800, 2500]), np.array([0.3, 0.15, 0.05])
    level, downhill = np.array([80.0, 40, 10]), np.array([1.0, -1, -1])

    def f(x):
        flow, friction, head = x[:3], x[3:6], x[6]
        speed = flow / (np.pi * bore**2 / 4)
        reynolds, root = speed * bore / 1e-6, np.sqrt(friction)
        loss = friction * length / bore * speed**2 / (2 * 9.81)
        colebrook = 1 / root + 2 * np.log10(4.5e-5 / (3.7 * bore) + 2.51 / (reynolds * root))
        return np.array([*(downhill * (level - head) - loss), *colebrook, downhill @ flow])

    return Problem(
        "three_reservoirs",
        f,
        [0] * 7,
        [10] * 3 + [1] * 3 + [80],
        [[0.1] * 3 + [0.02] * 3 + [50], [1] * 7, [1e-4] * 7],
        [
            [
                0.0536765336064705,
                0.0515847580674453,
                0.00209177553902518,
                0.0164524223241158,
                0.0164337836283099,
                0.0235335667418133,
                78.0658285030222,
            ]
        ],
        "Darcy-Weisbach and Colebrook (1939); our data",
        sourced=False,
    )


def carbonate():
    """0.45 M sodium carbonate in 0.1 M NaOH, ideal.  Unknowns in mol/L: H, OH, H2CO3, HCO3, CO3."""

    def f(x):
        h, oh, acid, bicarbonate, base = x
        return np.array(
            [
                h * oh - 1e-14,
                h * bicarbonate - 10**-6.35 * acid,
                h * base - 10**-10.33 * bicarbonate,
                acid + bicarbonate + base - 0.45,
                1 + h - oh - bicarbonate - 2 * base,
            ]
        )

    return Problem(
        "carbonate",
        f,
        [0] * 5,
        [2] * 5,
        [[1e-7, 1e-7, 0.15, 0.15, 0.15], [1] * 5, [1e-7] * 5],
        [
            [
                9.90579528975586e-14,
                0.100951006027164,
                2.10897982615508e-10,
                0.00095100560526936,
                0.449048994183833,
            ]
        ],
        "Mass action, mass balance and charge balance with textbook pK values",
        sourced=False,
    )


def diode_string():
    """12 V drives 1 kOhm, an LED and a silicon diode in series; 10 kOhm shunts the last.
    Unknowns: the two node voltages, and the current in A."""

    def f(x):
        top, middle, current = x
        return np.array(
            [
                12 - top - 1e3 * current,
                1e-18 * np.expm1((top - middle) / (2 * 0.02585)) - current,
                1e-14 * np.expm1(middle / 0.02585) + middle / 1e4 - current,
            ]
        )

    return Problem(
        "diode_string",
        f,
        [0] * 3,
        [12, 12, 1],
        [[0] * 3, [1] * 3, MID],
        [[2.61385054094775, 0.712427344548369, 0.00938614945905225]],
        "Shockley's diode law; our data",
        sourced=False,
    )


def solar_module_fit():
    """De Soto's five single-diode parameters from a data sheet.  Unknowns: light current,
    saturation current, series and shunt resistance, and modified ideality factor in V."""
    isc, voc, imp, vmp, alpha, beta = 9.43, 38.3, 8.71, 31.0, 0.005658, -0.13788
    k, cool, warm = 8.617333262e-5, 298.15, 300.15
    growth = (warm / cool) ** 3 * np.exp(1.121 / k * (1 / cool - (1 - 2 * 0.0002677) / warm))

    def f(x):
        light, dark, series, shunt, a = x

        def lost(v, dark=dark, a=a):
            return dark * np.expm1(v / a) + v / shunt

        peak = vmp + imp * series
        slope = dark / a * np.exp(peak / a) + 1 / shunt
        return np.array(
            [
                isc + lost(isc * series) - light,
                lost(voc) - light,
                imp + lost(peak) - light,
                imp - vmp * slope / (1 + series * slope),
                lost(voc + 2 * beta, growth * dark, a * warm / cool) - light - 2 * alpha,
            ]
        )

    a0 = 1.5 * 60 * k * cool
    dark0 = isc * np.exp(-voc / a0)
    usual = [isc, dark0, (a0 * np.log1p((isc - imp) / dark0) - vmp) / imp, 100, a0]
    return Problem(
        "solar_module_fit",
        f,
        [0, 0, 0, 1, 0.5],
        [20, 1, 2, 1e4, 5],
        [usual, [1] * 5, [9, 1e-9, 0.5, 1000, 2]],
        [
            [
                9.45232448673595,
                3.22463494958305e-10,
                0.297814724433745,
                125.798773382528,
                1.59128806785694,
            ]
        ],
        "De Soto, Klein and Beckman (2006); equations, data and first start as in "
        "pvlib/pvlib-python pvlib/ivtools/sdm/desoto.py and its test",
        "Bounds and the other starts are ours.",
    )


def power_flow():
    """The 9-bus network with load and generation doubled, and generators held at 1 per unit.
    Unknowns: the angles of buses 2-9, then the voltages of buses 4-9."""
    y = np.zeros((9, 9), dtype=complex)
    for i, j, z, charging in [
        (1, 4, 0.0576j, 0),
        (4, 5, 0.017 + 0.092j, 0.158),
        (5, 6, 0.039 + 0.17j, 0.358),
        (3, 6, 0.0586j, 0),
        (6, 7, 0.0119 + 0.1008j, 0.209),
        (7, 8, 0.0085 + 0.072j, 0.149),
        (8, 2, 0.0625j, 0),
        (8, 9, 0.032 + 0.161j, 0.306),
        (9, 4, 0.01 + 0.085j, 0.176),
    ]:
        ends = np.ix_([i - 1, j - 1], [i - 1, j - 1])
        y[ends] += np.array([[1, -1], [-1, 1]]) / z + 0.5j * charging * np.eye(2)
    real = 2 * np.array([1.63, 0.85, 0, -0.9, 0, -1, 0, -1.25])
    reactive = 2 * np.array([0, -0.3, 0, -0.35, 0, -0.5])

    def f(x):
        angle, v = np.append(0 * x[0], x[:8]), np.append([1, 1, 1], x[8:])
        gap = angle[:, None] - angle
        cos, sin = np.cos(gap), np.sin(gap)
        p, q = v * ((y.real * cos + y.imag * sin) @ v), v * ((y.real * sin - y.imag * cos) @ v)
        return np.append(p[1:] - real, q[3:] - reactive)

    return Problem(
        "power_flow",
        f,
        [-np.pi / 2] * 8 + [0.5] * 6,
        [np.pi / 2] * 8 + [1.1] * 6,
        [[0] * 8 + [1] * 6, [1] * 14, [0] * 8 + [0.5] * 6],
        [
            [
                0.37275022112859,
                0.172047199563385,
                -0.101151034134528,
                -0.169451484819194,
                0.0675972008361516,
                0.0188228147187369,
                0.151018377888649,
                -0.195699655648724,
                0.912550886527694,
                0.861988800966692,
                0.955494218481722,
                0.896247828035618,
                0.926475805965878,
                0.808633267128757,
            ]
        ],
        "Chow (1982), as in MATPOWER/matpower data/case9.m",
        "The flat start is standard.  The loading, bounds and other starts are ours.",
    )


PROBLEMS = [
    himmelblau(),
    combustion(),
    bullard_biegler(),
    transistor_design(),
    hiebert6(),
    methane_oxidation(),
    equilibrium_conversion(),
    fractional_conversion(),
    catalytic_rates(),
    robertson_tank(),
    flash(),
    saturation(),
    three_reservoirs(),
    carbonate(),
    diode_string(),
    solar_module_fit(),
    power_flow(),
]

"""Lift and drag of the jet's wing and tail, trimmed for cruise. Forces are in lbf."""

from math import cos, exp, radians, sqrt

MACH = 1.4
ALTITUDE = 55000
DENSITY = 2.377e-3 * 0.2971 * exp(-(ALTITUDE - 36089) / 20806.7)
PRESSURE = DENSITY / 2 * (968.1 * MACH) ** 2


def shift(value: float, reference: float) -> float:
    """How far a value lies from its reference, as a fraction of at most a quarter."""
    return min(max(value / reference, 0.75), 1.25) - 1


def induced_drag_factor(aspect_ratio: float, sweep: float) -> float:
    supersonic = MACH ** 2 - 1
    return (aspect_ratio * supersonic * cos(radians(sweep))
            / (4 * aspect_ratio * sqrt(supersonic) - 2))


def analyse(Wt: float, theta: float, ESF: float, tc: float, ARw: float, sweep_w: float,
            Sref: float, Sht: float, ARht: float, sweep_ht: float, Lw: float,
            Lht: float) -> dict[str, float | list[float]]:
    arms = Lw / Lht
    wing = Wt / (PRESSURE * Sref * (1 - arms))
    tail = -arms * Sref / Sht * wing
    twisted = 1 - 1e-5 * (1 - PRESSURE * theta * (1 - arms) / Wt)
    induced = 1 + twisted ** 2

    wing_drag = (0.01375 * (1 + 0.2 * shift(ESF, 1))
                 + 3.05 * tc ** (5 / 3) * cos(radians(sweep_w)) ** 1.5
                 + induced_drag_factor(ARw, sweep_w) * induced * wing ** 2)
    tail_drag = induced_drag_factor(ARht, sweep_ht) * induced * tail ** 2
    return {
        "L": Wt,
        "D": PRESSURE * (wing_drag * Sref + tail_drag * Sht),
        "LD": (wing + tail) / (wing_drag + tail_drag),
        "g": [(1 + 0.2 * shift(tc, 0.05)) / 1.1 - 1, 2 * tail - wing, -2 * tail - wing],
    }

"""The team's model: the jet's two engines at Mach 1.4 and 55,000 ft. Put your own in its place."""

NAME = "propulsion"
SENSE = "none"  # or "minimize" or "maximize", if the team has an objective of its own
# Each input's lower bound, start and upper bound: drag and throttle.
INPUTS = {"D": (1000.0, 40000.0, 70000.0), "T": (0.1, 0.6, 1.0)}
# What a study may name, with its units. Everything else stays on this host.
OPEN = {"D": "lbf", "SFC": "1/h", "We": "lbf", "ESF": None}


def analyse(inputs: dict[str, float]) -> tuple[dict[str, float], float, list[float]]:
    """Gives the outputs, the objective to minimize, and constraints to keep at or below zero."""
    mach, height, thrust = 1.4, 55000, 16168 * inputs["T"]
    consumption = (1.13238425638512 + 1.53436586044561 * mach - 3.295564466e-5 * height
                   - 1.6378694115e-4 * thrust - 0.31623315541888 * mach**2
                   + 2 * 4.10691343e-6 * height * mach - 2 * 5.24800059e-5 * thrust * mach
                   - 8.574e-11 * height**2 + 2 * 1.90214e-9 * thrust * height
                   + 1.059951e-8 * thrust**2)
    greatest_thrust = (11483.7822254806 + 10856.2163466548 * mach - 0.5080237941 * height
                       + 3200.157926969 * mach**2 - 2 * 0.1466251679 * mach * height
                       + 6.8572e-6 * height**2)
    size = inputs["D"] / (2 * thrust)
    heat = min(max(inputs["T"] / 0.6, 0.75), 1.25) - 1
    outputs = {"SFC": consumption, "We": 8720 * size**1.05, "ESF": size}
    return outputs, 0.0, [(1 + 0.3 * heat + 0.2 * heat**2) / 1.02 - 1, thrust / greatest_thrust - 1]

/* Lift and drag of the wing and the tail, trimmed for cruise. */
#include "jet.h"

struct inputs {
    double Wt, theta, ESF, tc, ARw, sweep_w, Sref, Sht, ARht, sweep_ht, Lw, Lht;
};

struct lift_coefficients {
    double wing, tail;
};

static double dynamic_pressure(void)
{
    double density = 2.377e-3 * 0.2971 * exp(-(ALTITUDE - 36089) / 20806.7);
    return density / 2 * square(968.1 * MACH);
}

static struct lift_coefficients trim(const struct inputs *in, double lift)
{
    double arms = in->Lw / in->Lht;
    double wing = lift / (dynamic_pressure() * in->Sref * (1 - arms));
    return (struct lift_coefficients){wing, -arms * in->Sref / in->Sht * wing};
}

static double induced_drag_factor(double aspect_ratio, double sweep)
{
    double supersonic = MACH * MACH - 1;
    return aspect_ratio * supersonic * cos(sweep * DEGREE) /
           (4 * aspect_ratio * sqrt(supersonic) - 2);
}

int aerodynamics(struct entente_call *call)
{
    struct inputs in;
    struct {
        double L, D, LD, g[3];
    } out;
    if (!take_inputs(call, &in, sizeof in, sizeof out))
        return ENTENTE_FATAL;

    /* The factor of 1e-5 leaves twist almost no effect, but the published results rest on it. */
    double twist_lift = dynamic_pressure() * in.theta * (1 - in.Lw / in.Lht);
    struct lift_coefficients plain = trim(&in, in.Wt);
    struct lift_coefficients twisted = trim(&in, in.Wt - 1e-5 * (in.Wt - twist_lift));

    double friction = 0.01375 * (1 + 0.2 * shift(in.ESF, 1));
    double wave = 3.05 * pow(in.tc, 5.0 / 3) * pow(cos(in.sweep_w * DEGREE), 1.5);
    double wing_drag =
        friction + wave +
        induced_drag_factor(in.ARw, in.sweep_w) * (square(plain.wing) + square(twisted.wing));
    double tail_drag =
        induced_drag_factor(in.ARht, in.sweep_ht) * (square(plain.tail) + square(twisted.tail));

    out.L = in.Wt;
    out.D = dynamic_pressure() * (wing_drag * in.Sref + tail_drag * in.Sht);
    out.LD = (plain.wing + plain.tail) / (wing_drag + tail_drag);
    out.g[0] = (1 + 0.2 * shift(in.tc, 0.05)) / 1.1 - 1; /* pressure gradient */
    out.g[1] = 2 * plain.tail - plain.wing;
    out.g[2] = -2 * plain.tail - plain.wing;
    return give_outputs(call, &out);
}

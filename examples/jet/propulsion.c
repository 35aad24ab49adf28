/* Two engines, scaled to match the drag. Consumption and thrust are fits to an engine deck. */
#include "jet.h"

static double fuel_consumption(double thrust)
{
    const double M = MACH, H = ALTITUDE, F = thrust;
    return 1.13238425638512 + 1.53436586044561 * M - 3.295564466e-5 * H - 1.6378694115e-4 * F -
           0.31623315541888 * M * M + 2 * 4.10691343e-6 * H * M - 2 * 5.24800059e-5 * F * M -
           8.574e-11 * H * H + 2 * 1.90214e-9 * F * H + 1.059951e-8 * F * F;
}

static double greatest_thrust(void)
{
    const double M = MACH, H = ALTITUDE;
    return 11483.7822254806 + 10856.2163466548 * M - 0.5080237941 * H + 3200.157926969 * M * M -
           2 * 0.1466251679 * M * H + 6.8572e-6 * H * H;
}

int propulsion(struct entente_call *call)
{
    struct {
        double D, T;
    } in;
    struct {
        double SFC, We, ESF, g[2];
    } out;
    if (!take_inputs(call, &in, sizeof in, sizeof out))
        return ENTENTE_FATAL;

    double thrust = 16168 * in.T;
    out.SFC = fuel_consumption(thrust);
    out.ESF = in.D / (2 * thrust);
    out.We = 8720 * pow(out.ESF, 1.05);

    double heat = shift(in.T, 0.6);
    out.g[0] = (1 + 0.3 * heat + 0.2 * heat * heat) / 1.02 - 1;
    out.g[1] = thrust / greatest_thrust() - 1;
    return give_outputs(call, &out);
}

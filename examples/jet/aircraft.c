/* Total weight, and range by Breguet's equation. */
#include "jet.h"

static const double REQUIRED_RANGE = 2000; /* nautical miles */

int aircraft(struct entente_call *call)
{
    struct {
        double SFC, We, LD, Ws, Wf;
    } in;
    struct {
        double Wt, range, g;
    } out;
    if (!take_inputs(call, &in, sizeof in, sizeof out))
        return ENTENTE_FATAL;

    double knots = MACH * 661 * sqrt(0.7519);
    out.Wt = in.We + in.Wf + in.Ws;
    out.range = knots * in.LD / in.SFC * log(out.Wt / (out.Wt - in.Wf));
    out.g = 1 - out.range / REQUIRED_RANGE;
    return give_outputs(call, &out);
}

/* All that is left of the aircraft where the range is a system-wide constraint. */
int total_weight(struct entente_call *call)
{
    struct {
        double We, Ws, Wf;
    } in;
    double Wt;
    if (!take_inputs(call, &in, sizeof in, sizeof Wt))
        return ENTENTE_FATAL;

    Wt = in.We + in.Wf + in.Ws;
    return give_outputs(call, &Wt);
}

# The jet's total weight and its range by Breguet's equation, as a NOMAD black box: it reads one
# line of inputs from a file, and prints one line of outputs.
{
    sfc = $1; engines = $2; lift_to_drag = $3; structure = $4; fuel = $5
    total = engines + fuel + structure
    range = 1.4 * 661 * sqrt(0.7519) * lift_to_drag / sfc * log(total / (total - fuel))
    printf "%.17g %.17g %.17g\n", total, range, 1 - range / 2000
}

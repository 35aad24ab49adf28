#include "tests/unit/formula/bound.h"

TestSuite(formula_units, .timeout = 120);

/* Each name is its units. */
static const struct known_name names[] = {
    {"m", {0, 1, "m"}},           {"ft", {1, 1, "ft"}},
    {"kg", {0, 1, "kg"}},         {"g", {2, 1, "g"}},
    {"s", {0, 1, "s"}},           {"kN", {0, 1, "kN"}},
    {"kPa", {0, 1, "kPa"}},       {"cm2", {2, 1, "cm^2"}},
    {"kHz", {0, 1, "kHz"}},       {"percent", {1, 1, "%"}},
    {"degree", {3, 1, "degree"}}, {"degC", {3, 1, "degC"}},
    {"warm", {1, 1, "degC"}},     {"K", {4, 1, "K"}},
    {"degF", {5, 1, "degF"}},     {"rise", {1, 1, "delta_degC"}},
    {"pair", {0, 2, "degC"}},     {"K_per_m", {0, 1, "K/m"}},
    {"bare", {0, 1, NULL}},       {"seats", {0, 1, "seats"}},
    {"cycles", {2, 1, "cycles"}}, {"turns", {0, 1, "turns"}},
    {"rpm", {3, 1, "rpm"}},       {"lengths", {0, 2, "ft"}},
    {NULL, {0, 0, NULL}},
};
static const double variables[] = {2, 10, 500, 30, 293.15, 212};

struct example {
    const char *text;
    double value;
};

static void expect_values(const struct example *examples, size_t count)
{
    for (size_t i = 0; i < count; i++)
        expect_value(examples[i].text, names, variables, examples[i].value);
}

Test(formula_units, the_right_side_takes_the_units_of_the_left)
{
    const struct example examples[] = {
        {"m + ft", 5.048},       {"ft - m", 10 - 2 / 0.3048},
        {"kg <= g", 1.5},        {"min(kg, g)", 0.5},
        {"max(g, kg, 3)", 2000}, {"1 + kg + g", 3.5},
        {"bare + g + kg", 2502}, {"5 <= g", -495},
        {"kg - abs(-g)", 1.5},   {"kg + 2*g", 3},
        {"kg + bare*g", 3},      {"m + sum(lengths)", 5.6576},
        {"seats + seats", 4},    {"atan2(m, ft)", atan2(2, 3.048)},
    };
    expect_values(examples, COUNT_OF(examples));
}

Test(formula_units, products_and_powers_carry_units)
{
    const struct example examples[] = {
        {"m*ft", 6.096},
        {"1 + ft/m", 2.524},
        {"m^2 + cm2", 4.05},
        {"m - sqrt(cm2)", 2 - sqrt(0.05)},
        {"m^-2 + 1/cm2", 20.25},
        {"kN <= kPa*cm2", 1.9},
        {"kN >= kg*m/s^2", 1.999},
        {"kHz*s", 4000},
        {"percent*kg", 0.2},
        {"percent + 5", 15},
        {"m + ft^(3/2)/sqrt(ft)", 5.048},
    };
    expect_values(examples, COUNT_OF(examples));
}

Test(formula_units, a_coefficient_may_stand_for_units)
{
    const struct example examples[] = {
        {"kg + 0.2*kN + g", 2.9},
        {"0.2*kN + kg + g", 2.9},
        {"5 + 3*m + 0.5*m^2", 13},
        {"kg <= bare*m", -2},
    };
    expect_values(examples, COUNT_OF(examples));
}

Test(formula_units, functions_take_pure_numbers_and_angles)
{
    const struct example examples[] = {
        {"sin(degree)", 0.5},           {"cos(2*degree)", 0.5},
        {"sin(degree*pi/180)", 0.5},    {"sin(pi/180*degree)", 0.5},
        {"degree <= atan(m/m)", -15},   {"degree <= atan(m/m)*180/pi", -15},
        {"m + m*degree", 2 + M_PI / 3}, {"exp(percent)", exp(0.1)},
        {"log(ft/m)", log(1.524)},      {"log10(ft)", 1},
        {"4^percent", pow(4, 0.1)},
    };
    expect_values(examples, COUNT_OF(examples));
}

Test(formula_units, cycles_and_turns_are_counted_and_a_speed_of_rotation_is_in_radians)
{
    const struct example examples[] = {
        {"m/m + cycles", 501}, {"log10(2*cycles)", 3},  {"m + ft*turns", 8.096},
        {"cos(turns/4)", -1},  {"degree + turns", 750}, {"m/s + m*rpm", 1 + 2 * M_PI},
    };
    expect_values(examples, COUNT_OF(examples));
    expect_refusal("rpm <= kHz", names, "only one of them counts an angle");
    expect_refusal("rpm/60 <= kHz", names, "only one of them counts an angle");
}

Test(formula_units, temperatures_move_their_zero_and_differences_do_not)
{
    const struct example examples[] = {
        {"degC <= K", 10},
        {"K <= degC", -10},
        {"degC - degF", -70},
        {"degC - rise <= K", 0},
        {"rise + degF <= degC", 80},
        {"degC + 5 <= K", 15},
        {"(degC - 20)^2", 100},
        {"degC/2 + K/2", 25},
        {"K <= (degC + warm)/2", 0},
        {"K <= sum(pair)/2", 14},
        {"K >= degC - warm", 273.15},
        {"degC - warm <= K", -273.15},
        {"degF + (degC - warm)", 248},
        {"degC - warm + K <= degC", 10},
        {"degC + K_per_m*m <= K", 14},
        {"K_per_m*m + degC <= K", 14},
    };
    expect_values(examples, COUNT_OF(examples));
}

Test(formula_units, what_cannot_be_meant_is_refused)
{
    expect_refusal("kg + m", names, "+ has kg on the left and m on the right");
    expect_refusal("kg + m", names, "position 4 ");
    expect_refusal("m*m <= ft + 1", names,
                   "the comparison has m^2 on the left and ft on the right");
    expect_refusal("max(kg, seats)", names, "measure different things");
    expect_refusal("kg + 2*g + m", names, "position 10 ");
    expect_refusal("sin(kg)", names, "sin takes an angle, not kg");
    expect_refusal("degC + K", names, "which is a temperature and which a difference");
    expect_refusal("K <= bare*degC", names, "declare both on one scale");
    expect_refusal("degC/K", names, "zeros differ");
}

Test(formula_units, derivatives_are_converted_too)
{
    struct formula *formula = make_formula("m*ft + (degC - degF)*m^2/warm", names);
    struct sparse jacobian = {0};
    double value;
    formula_evaluate(formula, variables, &value, &jacobian);
    cr_expect_float_eq(entry_at(&jacobian, 0, 5), -4.0 / 10 / 1.8, 1e-12);
    sparse_reset(&jacobian);
    formula_destroy(formula);

    formula = make_formula("m - lengths", names);
    double values[2];
    formula_evaluate(formula, variables, values, &jacobian);
    cr_expect_float_eq(entry_at(&jacobian, 1, 1), -0.3048, 1e-12);
    sparse_clear(&jacobian);
    formula_destroy(formula);
}

static void expect_units(const struct formula *formula, const char *wanted)
{
    const char *units = formula_units(formula);
    cr_expect_str_eq(units ? units : "", wanted, "%s: %s", formula_text(formula), units);
}

Test(formula_units, a_value_has_units_only_where_they_are_certain)
{
    static const struct {
        const char *text, *converted, *plain;
    } cases[] = {
        {"m <= 5", "m", "m"},
        {"5 <= abs(-ft)", "ft", "ft"},
        {"sum(lengths) + bare == max(ft, 1)", "ft", "ft"},
        {"ft <= 2 * m", "ft", "ft"},
        {"m <= ft", "m", ""},
        {"m + ft <= m", "m", ""},
        {"1000 * m <= 5", "", ""},
        {"m / ft <= 1", "", ""},
        {"m^2 <= 1", "", ""},
        {"log(m) <= 1", "", ""},
        {"kPa * cm2 <= kN", "", "kN"},
        {"bare <= 1", "", ""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct formula *formula = make_formula(cases[i].text, names);
        expect_units(formula, cases[i].converted);
        const char *units[3];
        for (size_t k = 0; k < formula_name_count(formula); k++)
            for (const struct known_name *row = names; row->name; row++)
                if (strcmp(row->name, formula_name(formula, k)) == 0)
                    units[k] = row->symbol.units;
        formula_infer_units(formula, units);
        expect_units(formula, cases[i].plain);
        formula_destroy(formula);
    }
}

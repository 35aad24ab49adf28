/* A wing box of sandwich panels: its stresses, buckling, twist, weight and room for fuel.
 *
 * The half wing has nine panels. Three in a row share the box section of the station at which they
 * begin. */
#include "jet.h"

enum { STATIONS = 3, PANELS = 9, STRIPS = 90, LIMITS_PER_STATION = 18 };
enum skin { TOP, WEB, BOTTOM, SKINS };

static const double YOUNG = 10.6e6 * 144, SHEAR_MODULUS = 4e6 * 144; /* lbf/ft^2 */
static const double ALLOWED_STRESS = 65000.0 * 144;
static const double LOAD_FACTOR = 6.09375, POISSON = 0.3;

struct inputs {
    double L, tc, ARw, sweep_w, Sref, Sht, ARht, taper;
    double t[SKINS][STATIONS], ts[SKINS][STATIONS]; /* inches */
};

struct wing {
    double half_span, root_chord, chord_slope;
    double sweep, trailing_sweep, elastic_sweep;
    double shear[PANELS], moment[PANELS];
};

struct section {
    double t[SKINS], ts[SKINS];
    double depth;                 /* of the aerofoil where the box is */
    double width, height;         /* of the box */
    double neutral_axis, inertia; /* the axis is measured from the bottom */
    double moment, shear_flow;
    double front_shear, rear_shear; /* stresses in the webs */
    double torsion;
};

static double chord(const struct wing *wing, double y)
{
    return wing->root_chord + wing->chord_slope * y;
}

static double panel_start(const struct wing *wing, int panel)
{
    return panel * wing->half_span / PANELS;
}

/* The lift follows the chord times an ellipse. */
static void load_wing(struct wing *wing, double lift)
{
    double share[PANELS] = {0}, whole = 0, inner = 1, strip = wing->half_span / STRIPS;
    for (int k = 0; k < STRIPS; k++) {
        double outer = sqrt(1 - square((k + 1.0) / STRIPS));
        double load = (chord(wing, k * strip) + chord(wing, (k + 1) * strip)) * (inner + outer);
        share[k * PANELS / STRIPS] += load;
        whole += load;
        inner = outer;
    }
    double arm = wing->half_span / PANELS / cos(wing->elastic_sweep), shear = 0, moment = 0;
    for (int panel = PANELS - 1; panel >= 0; panel--) {
        moment += shear * arm;
        shear += lift * share[panel] / whole;
        wing->shear[panel] = shear;
        wing->moment[panel] = moment;
    }
}

static struct wing make_wing(const struct inputs *in)
{
    struct wing wing = {.half_span = sqrt(in->ARw * in->Sref) / 2, .sweep = in->sweep_w * DEGREE};
    wing.root_chord = in->Sref / ((1 + in->taper) * wing.half_span);
    wing.chord_slope = (in->taper - 1) * wing.root_chord / wing.half_span;
    wing.trailing_sweep = atan(tan(wing.sweep) + wing.chord_slope);
    wing.elastic_sweep = atan(tan(wing.sweep) + 0.4 * wing.chord_slope);
    load_wing(&wing, in->L);
    return wing;
}

static struct section make_section(const struct inputs *in, const struct wing *wing, int station)
{
    int panel = station * PANELS / STATIONS;
    double c = chord(wing, panel_start(wing, panel)), shear = wing->shear[panel];
    struct section s = {.depth = 0.9 * in->tc * c, .moment = wing->moment[panel]};
    for (int skin = TOP; skin < SKINS; skin++) {
        s.t[skin] = in->t[skin][station] / 12;
        s.ts[skin] = in->ts[skin][station] / 12;
    }

    double front = 0.4 * c * cos(wing->sweep);
    double across =
        front + 0.6 * c * cos(wing->trailing_sweep) / cos(wing->trailing_sweep - wing->sweep);
    s.width = 0.6 * across;
    s.height = s.depth - (s.ts[TOP] + s.ts[BOTTOM]) / 2;

    double top_area = s.t[TOP] * s.width / 2 + s.t[WEB] * s.height / 6;
    double bottom_area = s.t[BOTTOM] * s.width / 2 + s.t[WEB] * s.height / 6;
    s.neutral_axis = s.height * top_area / (top_area + bottom_area);
    s.inertia =
        2 * top_area * square(s.height - s.neutral_axis) + 2 * bottom_area * square(s.neutral_axis);

    double torque = shear * (front - 0.407 * across), area = s.width * s.height;
    s.shear_flow = torque / (2 * area);
    s.front_shear = shear * (s.width - front) / (area * s.t[WEB]);
    s.rear_shear = -shear * front / (area * s.t[WEB]);
    s.torsion = torque / (4 * SHEAR_MODULUS * square(area)) *
                (s.width / s.t[TOP] + 2 * s.height / s.t[WEB] + s.width / s.t[BOTTOM]);
    return s;
}

static double buckling_stress(const struct section *s, enum skin skin)
{
    double t = s->t[skin], span = skin == WEB ? 0.95 * s->height : s->width;
    double equivalent = cbrt(t * t * t / 4 + 3 * t * square(s->ts[skin] - t / 2));
    return PI * PI * YOUNG / (12 * (1 - POISSON * POISSON)) * square(equivalent / span);
}

/* Writes LIMITS_PER_STATION values. */
static void check_section(const struct section *s, double *g)
{
    double web_shear = s->shear_flow / s->t[WEB];
    const struct {
        double level, shear;
        enum skin panel; /* SKINS where none can buckle */
    } points[] = {
        {0.95, web_shear + s->front_shear, WEB},   {1, s->shear_flow / s->t[TOP], TOP},
        {0.95, web_shear + s->rear_shear, WEB},    {0.05, s->front_shear - web_shear, SKINS},
        {0, s->shear_flow / s->t[BOTTOM], BOTTOM}, {0.05, s->rear_shear - web_shear, SKINS},
    };
    for (size_t i = 0; i < sizeof points / sizeof points[0]; i++) {
        double stress = s->moment * (points[i].level * s->height - s->neutral_axis) / s->inertia;
        double shear = points[i].shear;
        *g++ = LOAD_FACTOR * sqrt(square(stress) + 3 * square(shear)) / ALLOWED_STRESS - 1;
        if (points[i].panel == SKINS)
            continue;
        double critical = buckling_stress(s, points[i].panel);
        double bending = stress / (4 * critical), shearing = square(shear / (5.5 * critical));
        *g++ = LOAD_FACTOR * (shearing + bending) - 1;
        *g++ = LOAD_FACTOR * (shearing - bending) - 1;
    }
    *g++ = (s->ts[TOP] + s->ts[BOTTOM]) / s->depth - 1;
    for (int skin = TOP; skin < SKINS; skin++)
        *g++ = 1.1 * s->t[skin] / s->ts[skin] - 1;
}

/* Bends the spar that lies `offset` chords behind the elastic axis. */
static void deflect_spar(const struct wing *wing, const double *stiffness, double offset,
                         double *deflection)
{
    double lean = offset * sin(wing->elastic_sweep), stretch = 1 / cos(wing->elastic_sweep);
    double inner = offset > 0 ? 0 : lean * wing->root_chord, slope = 0;
    deflection[0] = 0;
    for (int panel = 1; panel < PANELS; panel++) {
        double y = panel_start(wing, panel), outer = y * stretch + lean * chord(wing, y);
        double d = outer - inner, EI = stiffness[panel * STATIONS / PANELS];
        double V = wing->shear[panel], B = wing->moment[panel];
        deflection[panel] =
            deflection[panel - 1] + slope * d + (V * d * d * d / 3 + B * d * d / 2) / EI;
        slope += (V * d * d / 2 + B * d) / EI;
        inner = outer;
    }
}

/* The twist in degrees, summed over the wing's area. */
static double twist(const struct wing *wing, const struct section *sections)
{
    double stiffness[STATIONS], front[PANELS], rear[PANELS];
    for (int i = 0; i < STATIONS; i++) {
        double outer = i + 1 < STATIONS ? sections[i + 1].inertia : 0;
        stiffness[i] = YOUNG * sqrt((square(sections[i].inertia) + square(outer)) / 2);
    }
    deflect_spar(wing, stiffness, -0.4, front);
    deflect_spar(wing, stiffness, 0.6, rear);

    double bending = 0, sum = 0;
    for (int panel = 0; panel < PANELS; panel++) {
        double y = panel_start(wing, panel);
        double area =
            wing->half_span / 18 * (chord(wing, y) + chord(wing, y + wing->half_span / 10));
        bending = fmax(bending, (rear[panel] - front[panel]) / chord(wing, y));
        sum += (bending + sections[panel * STATIONS / PANELS].torsion) * area;
    }
    return 0.2 * sum / DEGREE;
}

static double structural_weight(const struct inputs *in, const struct wing *wing,
                                const struct section *sections)
{
    double per_area[SKINS] = {0}, height = 0;
    for (const struct section *s = sections; s < sections + STATIONS; s++) {
        height += s->height / STATIONS;
        for (int skin = TOP; skin < SKINS; skin++)
            per_area[skin] += (14.4 * s->t[skin] + 1.44 * (s->ts[skin] - s->t[skin])) / STATIONS;
    }
    double half_wing = in->Sref / 2 * (per_area[TOP] + per_area[BOTTOM]) +
                       wing->half_span * height * per_area[WEB];
    double tail = 3.316 / square(1 + 5 / sqrt(in->ARht * in->Sht)) * pow(4 * in->L / 1000, 0.26) *
                  pow(in->Sht, 0.806);
    return 16000 + tail + 2 * half_wing;
}

static double fuel_weight(const struct wing *wing, const struct section *sections)
{
    const double pounds_per_gallon = 6.5, gallons_per_cubic_foot = 7.4805;
    double area = 0;
    for (int i = 0; i < STATIONS; i++)
        area += sections[i].height * sections[i].width / STATIONS;
    return 500 + area * 4 * wing->half_span / 3 * pounds_per_gallon * gallons_per_cubic_foot;
}

int structures(struct entente_call *call)
{
    struct inputs in;
    struct {
        double Ws, Wf, theta, g[STATIONS][LIMITS_PER_STATION];
    } out;
    if (!take_inputs(call, &in, sizeof in, sizeof out))
        return ENTENTE_FATAL;

    struct wing wing = make_wing(&in);
    struct section sections[STATIONS];
    for (int station = 0; station < STATIONS; station++) {
        sections[station] = make_section(&in, &wing, station);
        check_section(&sections[station], out.g[station]);
    }
    out.Ws = structural_weight(&in, &wing, sections);
    out.Wf = fuel_weight(&wing, sections);
    out.theta = twist(&wing, sections);
    return give_outputs(call, &out);
}

/* Turns text into a struct unit, through UDUNITS-2.
 *
 * Each word is looked at before UDUNITS sees it. It reads nmi as a nanomile, mph as a milliphot and
 * m^0.5 as five, and it knows no currency, no kWh and no deg. */
#include <ctype.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <udunits2.h>

#include "common/buffer.h"
#include "common/limits.h"
#include "common/memory.h"
#include "common/number.h"
#include "common/random.h"
#include "common/units/bases.h"

enum { MOST_LABELS = 4 };

/* Base units of our own, which stand in for the words that UDUNITS does not know. */
static const char *const stand_ins[MOST_LABELS] = {"label_a", "label_b", "label_c", "label_d"};

static const struct {
    const char *word, *meaning;
} aliases[] = {
    {"deg", "degree"},       {"rev", "cycle"},    {"nmi", "nautical_mile"},
    {"NM", "nautical_mile"}, {"kn", "knot"},      {"mph", "mile/h"},
    {"kph", "km/h"},         {"fps", "ft/s"},     {"fpm", "ft/min"},
    {"lbm", "lb"},           {"lbs", "lb"},       {"psf", "lbf/ft2"},
    {"gal", "gallon"},       {"Nm", "N m"},       {"kNm", "kN m"},
    {"Nmm", "N mm"},         {"Wh", "W h"},       {"kWh", "kW h"},
    {"MWh", "MW h"},         {"GWh", "GW h"},     {"Ah", "A h"},
    {"mAh", "mA h"},         {"delta_degC", "K"}, {"delta_degF", "degR"},
    {"dimensionless", "1"},  {"unitless", "1"},   {"none", "1"},
};

static const struct {
    const char *code, *sign;
} currencies[] = {{"USD", "$"},   {"EUR", "\u20AC"}, {"GBP", "\u00A3"},
                  {"JPY", "JPY"}, {"CNY", "CNY"},    {"CHF", "CHF"},
                  {"CAD", "CAD"}, {"AUD", "AUD"},    {"INR", "\u20B9"}};

static const struct {
    const char *prefix, *factor;
} amounts[] = {{"", "1"}, {"k", "1e3"}, {"M", "1e6"}, {"G", "1e9"}};

/* UDUNITS keeps global state, and its parser is not reentrant. */
static struct {
    pthread_mutex_t lock;
    ut_system *system;
    ut_unit *stand_ins[MOST_LABELS];
} library = {.lock = PTHREAD_MUTEX_INITIALIZER};

struct reading {
    struct unit unit;
    double label_powers[MOST_LABELS]; /* of each stand-in */
    size_t label_count;
    struct buffer rewritten;
    char unknown[LIMIT_UNITS_BYTES + 1]; /* the first word that is no unit; "" if all are */
};

static bool open_library(struct error *error)
{
    if (library.system)
        return true;
    ut_set_error_message_handler(ut_ignore);
    library.system = ut_read_xml(NULL);
    if (!library.system) {
        ut_status origin;
        return error_set(error, "cannot read the database of units, %s; install UDUNITS-2's data",
                         ut_get_path_xml(NULL, &origin));
    }
    for (size_t i = 0; i < MOST_LABELS; i++) {
        library.stand_ins[i] = ut_new_base_unit(library.system);
        ut_map_name_to_unit(stand_ins[i], UT_ASCII, library.stand_ins[i]);
    }
    return true;
}

/* Labels share one power. Each counts as an amount of it that no other label comes near. */
static double label_power(const char *label)
{
    uint64_t state = random_seed_for(0, label);
    return random_between(&state, 1, 2);
}

static void note_unknown(struct reading *reading, const char *word)
{
    if (!reading->unknown[0])
        strncat(reading->unknown, word, LIMIT_UNITS_BYTES);
}

static bool rewrite_label(struct reading *reading, const char *factor, const char *label)
{
    if (reading->label_count == MOST_LABELS)
        return false;
    buffer_format(&reading->rewritten, "(%s %s)", factor, stand_ins[reading->label_count]);
    reading->label_powers[reading->label_count++] = label_power(label);
    return true;
}

static const char *currency_code(const char *word)
{
    for (size_t i = 0; i < COUNT_OF(currencies); i++)
        if (strcmp(word, currencies[i].code) == 0 || strcmp(word, currencies[i].sign) == 0)
            return currencies[i].code;
    return NULL;
}

static bool rewrite_word(struct reading *reading, const char *word)
{
    for (size_t i = 0; i < COUNT_OF(aliases); i++)
        if (strcmp(word, aliases[i].word) == 0) {
            buffer_format(&reading->rewritten, "(%s)", aliases[i].meaning);
            return true;
        }
    for (size_t i = 0; i < COUNT_OF(amounts); i++) {
        size_t length = strlen(amounts[i].prefix);
        if (strncmp(word, amounts[i].prefix, length) == 0 && currency_code(word + length))
            return rewrite_label(reading, amounts[i].factor, currency_code(word + length));
    }
    ut_unit *known = ut_parse(library.system, word, UT_UTF8);
    if (known || strcmp(word, "per") == 0) {
        ut_free(known);
        buffer_append_text(&reading->rewritten, word);
        return true;
    }
    note_unknown(reading, word);
    return rewrite_label(reading, "1", word);
}

/* The middle dot and the raised digits join or end words, as * and ^ do. */
static size_t typeset_operator_length(const char *text)
{
    static const char *const operators[] = {"\u00B7", "\u00B9", "\u00B2", "\u00B3"};
    for (size_t i = 0; i < COUNT_OF(operators); i++)
        if (strncmp(text, operators[i], strlen(operators[i])) == 0)
            return strlen(operators[i]);
    return 0;
}

static bool is_letter(const char *text)
{
    unsigned char byte = (unsigned char)*text;
    return isalpha(byte) || byte == '_' || byte == '$' ||
           (byte >= 0x80 && !typeset_operator_length(text));
}

/* Digits at the end are a power, as in m2, and inside they belong to the word, as in inH2O. */
static size_t word_length(const char *text)
{
    size_t length = 0;
    for (size_t at = 0; is_letter(text + at) || (at && isdigit((unsigned char)text[at])); at++)
        if (is_letter(text + at))
            length = at + 1;
    return length;
}

/* 0 for a power that is a fraction or very large, which UDUNITS would misread. */
static size_t other_length(const char *text, bool follows_unit)
{
    double number;
    size_t length = isdigit((unsigned char)*text) ? number_scan(text, strlen(text), &number) : 0;
    if (length && follows_unit) {
        length = strspn(text, "0123456789");
        bool is_fraction = text[length] == '.' && isdigit((unsigned char)text[length + 1]);
        return is_fraction || length > 2 ? 0 : length;
    }
    if (length)
        return length;
    return typeset_operator_length(text) ? typeset_operator_length(text) : *text != '@';
}

static bool rewrite(struct reading *reading, const char *units)
{
    bool follows_unit = false;
    for (size_t length; *units; units += length) {
        length = word_length(units);
        if (length) {
            char *word = string_format("%.*s", (int)length, units);
            bool rewritten = rewrite_word(reading, word);
            free(word);
            if (!rewritten)
                return false;
            follows_unit = true;
            continue;
        }
        length = other_length(units, follows_unit);
        if (!length)
            return false;
        buffer_append(&reading->rewritten, units, length);
        follows_unit = strchr("^)", *units) || (*units == '*' && units[-1] == '*') ||
                       (follows_unit && strchr("+-", *units));
    }
    return true;
}

static ut_status add_power(struct reading *reading, const ut_unit *base, int power)
{
    for (size_t i = 0; i < MOST_LABELS; i++)
        if (ut_compare(base, library.stand_ins[i]) == 0) {
            reading->unit.powers[POWER_LABELS] += power * reading->label_powers[i];
            return UT_SUCCESS;
        }
    const char *symbol = ut_get_symbol(base, UT_ASCII);
    for (size_t i = 0; symbol && i < POWER_LABELS; i++)
        if (strcmp(symbol, base_symbols[i]) == 0) {
            reading->unit.powers[i] += power;
            return UT_SUCCESS;
        }
    return UT_VISIT_ERROR;
}

static ut_status visit_basic(const ut_unit *unit, void *reading)
{
    return add_power(reading, unit, 1);
}

static ut_status visit_product(const ut_unit *unit, int count, const ut_unit *const *bases,
                               const int *powers, void *reading)
{
    (void)unit;
    for (int i = 0; i < count; i++)
        if (add_power(reading, bases[i], powers[i]) != UT_SUCCESS)
            return UT_VISIT_ERROR;
    return UT_SUCCESS;
}

static ut_status visit(const ut_unit *unit, struct reading *reading);

static ut_status visit_scaled(const ut_unit *unit, double scale, const ut_unit *underlying,
                              double origin, void *context)
{
    (void)unit;
    struct reading *reading = context;
    reading->unit.factor = scale;
    reading->unit.shift = scale * origin;
    return visit(underlying, reading);
}

static ut_status refuse_timestamp(const ut_unit *unit, const ut_unit *time, double origin,
                                  void *reading)
{
    (void)unit, (void)time, (void)origin, (void)reading;
    return UT_VISIT_ERROR;
}

static ut_status refuse_logarithm(const ut_unit *unit, double base, const ut_unit *reference,
                                  void *reading)
{
    (void)unit, (void)base, (void)reference, (void)reading;
    return UT_VISIT_ERROR;
}

static ut_status visit(const ut_unit *unit, struct reading *reading)
{
    const ut_visitor visitor = {visit_basic, visit_product, visit_scaled, refuse_timestamp,
                                refuse_logarithm};
    return ut_accept_visitor(unit, &visitor, reading);
}

static bool understand(struct reading *reading, const char *units)
{
    if (strcmp(units, "-") == 0)
        return true;
    buffer_append_text(&reading->rewritten, units[0] == '/' ? "1" : "");
    if (strlen(units) > LIMIT_UNITS_BYTES || units[0] == '*' || !rewrite(reading, units))
        return false;
    ut_unit *parsed = ut_parse(library.system, reading->rewritten.data, UT_UTF8);
    bool understood = parsed && visit(parsed, reading) == UT_SUCCESS;
    ut_free(parsed);
    return understood && isnormal(reading->unit.factor);
}

/* Text that makes no sense as units is one label. */
static bool read_units(const char *units, struct reading *reading, struct error *error)
{
    *reading = (struct reading){.unit = UNIT_ONE};
    pthread_mutex_lock(&library.lock);
    bool opened = open_library(error);
    bool understood = opened && understand(reading, units);
    pthread_mutex_unlock(&library.lock);
    buffer_clear(&reading->rewritten);
    if (!understood) {
        *reading = (struct reading){.unit = UNIT_ONE};
        reading->unit.powers[POWER_LABELS] = label_power(units);
        note_unknown(reading, units);
    }
    return opened;
}

bool unit_parse(const char *units, struct unit *unit, struct error *error)
{
    struct reading reading;
    bool read = read_units(units, &reading, error);
    *unit = reading.unit;
    return read;
}

bool units_check(const char *units, struct error *error)
{
    struct reading reading;
    if (!read_units(units, &reading, error))
        return false;
    return !reading.unknown[0] || error_set(error, "\"%s\" is not a known unit", reading.unknown);
}

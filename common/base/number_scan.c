/* Reading after Eisel and Lemire: the digits times 128 bits of a power of ten nearly always settle
 * the rounding. Whatever they do not settle goes to strtod.
 *
 * It is here because a wide message is little but numbers. On 100,000 random doubles glibc's strtod
 * alone takes 3.7 times as long. */
#include <errno.h>
#include <locale.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/number.h"
#include "common/base/number_powers.h"

enum { MOST_DIGITS = 19, LARGE_EXPONENT = 100000 };

static bool is_digit_at(const char *at, const char *end)
{
    return at < end && *at >= '0' && *at <= '9';
}

/* The digits wrap around beyond MOST_DIGITS. */
static const char *scan_digits(const char *at, const char *end, uint64_t *digits)
{
    uint64_t sum = *digits;
    for (; is_digit_at(at, end); at++)
        sum = 10 * sum + (uint64_t)(*at - '0');
    *digits = sum;
    return at;
}

static const char *scan_exponent(const char *at, const char *end, int *exponent)
{
    if (end - at < 2 || (*at != 'e' && *at != 'E'))
        return at;
    bool is_negative = at[1] == '-';
    const char *digit = at + 1 + (is_negative || at[1] == '+');
    if (!is_digit_at(digit, end))
        return at;
    for (; is_digit_at(digit, end); digit++)
        if (*exponent < LARGE_EXPONENT)
            *exponent = 10 * *exponent + (*digit - '0');
    if (is_negative)
        *exponent = -*exponent;
    return digit;
}

static bool fits_digits(const char *at, const char *end)
{
    while (at < end && (*at == '0' || *at == '.'))
        at++;
    return end - at <= MOST_DIGITS;
}

static bool convert_quickly(uint64_t digits, ptrdiff_t power, double *value)
{
    if (digits == 0) {
        *value = 0;
        return true;
    }
    if (power < LEAST_POWER || power > MOST_POWER)
        return false;
    int zeros = __builtin_clzll(digits);
    struct wide product = wide_scale(power_of_ten((int)power), digits << zeros);
    int top = (int)(product.high >> 63), spare = 62 + top - FRACTION_BITS;
    uint64_t half = UINT64_C(1) << (spare - 1), rest = product.high & (2 * half - 1);
    /* The true product is less than two units of `low` above this one. */
    if ((rest == half && product.low == 0) || (rest == half - 1 && product.low == UINT64_MAX))
        return false;
    int biased = power_of_ten_place((int)power) + 63 + top - zeros + EXPONENT_BIAS;
    if (biased < 1 || biased >= 2 * EXPONENT_BIAS)
        return false;
    /* The hidden bit, and a carry from rounding, add to the exponent. */
    uint64_t bits =
        ((uint64_t)(biased - 1) << FRACTION_BITS) + (product.high >> spare) + (rest >= half);
    memcpy(value, &bits, sizeof bits);
    return true;
}

static double convert_slowly(const char *text, const char *end)
{
    char *copy = string_format("%.*s", (int)(end - text), text);
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    double value = strtod_l(copy, NULL, plain);
    freelocale(plain);
    free(copy);
    return value;
}

size_t number_scan(const char *text, size_t size, double *value)
{
    const char *end = text + size;
    const char *first = text + (size && (*text == '-' || *text == '+'));
    uint64_t digits = 0;
    const char *point = scan_digits(first, end, &digits);
    const char *fraction = point + (point < end && *point == '.');
    const char *last = scan_digits(fraction, end, &digits);
    if (point == first && last == fraction)
        return 0;
    int exponent = 0;
    const char *after = scan_exponent(last, end, &exponent);
    if (abs(exponent) >= LARGE_EXPONENT || !fits_digits(first, last) ||
        !convert_quickly(digits, exponent - (last - fraction), value))
        *value = convert_slowly(first, after);
    if (*text == '-')
        *value = -*value;
    return (size_t)(after - text);
}

bool number_whole(const char *text, uint64_t most, uint64_t *value)
{
    if (!*text || text[strspn(text, "0123456789")])
        return false;
    errno = 0;
    uint64_t number = strtoull(text, NULL, 10);
    if (errno == ERANGE || number > most)
        return false;
    *value = number;
    return true;
}

bool number_age(const char *text, double *seconds)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"s", 1}, {"min", 60}, {"h", 3600}, {"d", 86400}, {"w", 604800}};
    double count = 0;
    size_t length = number_scan(text, strlen(text), &count);
    for (size_t i = 0; length && i < COUNT_OF(units); i++) {
        *seconds = count * units[i].seconds;
        if (strcmp(text + length, units[i].name) == 0)
            return *seconds >= 0 && isfinite(*seconds);
    }
    return false;
}

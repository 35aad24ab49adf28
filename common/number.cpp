/* The one file in C++. The C library has no shortest printing, and its conversions are slow and
 * follow the locale. These come from the C++ library, which ZeroMQ loads anyway. */
extern "C" {
#include "common/number.h"
}

#include <charconv>
#include <cmath>
#include <cstdint>

size_t number_print(double value, char text[NUMBER_TEXT_SIZE])
{
    /* Counts stay whole numbers for readers that would take 1e+05 for a fraction. */
    bool is_count = std::fabs(value) >= 1 && std::fabs(value) < 1e16 &&
                    value == static_cast<double>(static_cast<int64_t>(value));
    char *limit = text + NUMBER_TEXT_SIZE - 1;
    char *end = is_count ? std::to_chars(text, limit, static_cast<int64_t>(value)).ptr
                         : std::to_chars(text, limit, value).ptr;
    *end = '\0';
    return static_cast<size_t>(end - text);
}

/* For digits that lie beyond a double's range: whether they do so at the large end. */
static bool is_huge(const char *at, const char *end)
{
    double exponent = 0;
    bool significant = false, fraction = false;
    for (; at < end && *at != 'e' && *at != 'E'; at++) {
        significant = significant || (*at != '0' && *at != '.');
        fraction = fraction || *at == '.';
        exponent += significant && !fraction ? 1 : !significant && fraction ? -1 : 0;
    }
    double written = 0, sign = 1;
    for (; at < end; at++) {
        if (*at == '-')
            sign = -1;
        else if (*at >= '0' && *at <= '9')
            written = 10 * written + (*at - '0');
    }
    return exponent + sign * written > 0;
}

size_t number_scan(const char *text, size_t size, double *value)
{
    const char *end = text + size;
    const char *digits = size && (*text == '-' || *text == '+') ? text + 1 : text;
    if (digits == end || !((*digits >= '0' && *digits <= '9') || *digits == '.'))
        return 0;
    double magnitude = 0;
    std::from_chars_result result = std::from_chars(digits, end, magnitude);
    if (result.ec == std::errc::invalid_argument)
        return 0;
    if (result.ec == std::errc::result_out_of_range)
        magnitude = is_huge(digits, result.ptr) ? HUGE_VAL : 0;
    *value = *text == '-' ? -magnitude : magnitude;
    return static_cast<size_t>(result.ptr - text);
}

#include "worker/session/base64.h"

#include <stdint.h>
#include <string.h>

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

enum { NOT_A_DIGIT = 64 };

static void encode_group(const unsigned char *bytes, char *text)
{
    const uint32_t bits = (uint32_t)bytes[0] << 16 | (uint32_t)bytes[1] << 8 | bytes[2];
    text[0] = digits[bits >> 18];
    text[1] = digits[bits >> 12 & 63];
    text[2] = digits[bits >> 6 & 63];
    text[3] = digits[bits & 63];
}

void base64_encode(const unsigned char *bytes, size_t size, struct buffer *text)
{
    char *out = buffer_extend(text, (size + 2) / 3 * 4);
    for (; size >= 3; size -= 3, bytes += 3, out += 4)
        encode_group(bytes, out);
    if (size > 0) {
        encode_group((unsigned char[]){bytes[0], size > 1 ? bytes[1] : 0, 0}, out);
        memset(out + size + 1, '=', 3 - size);
    }
}

static bool decode_group(const unsigned char *values, const unsigned char *text, unsigned char *out)
{
    const uint32_t a = values[text[0]], b = values[text[1]], c = values[text[2]],
                   d = values[text[3]];
    out[0] = (unsigned char)(a << 2 | b >> 4);
    out[1] = (unsigned char)(b << 4 | c >> 2);
    out[2] = (unsigned char)(c << 6 | d);
    return (a | b | c | d) < NOT_A_DIGIT;
}

bool base64_decode(const char *text, size_t length, struct buffer *bytes)
{
    if (length == 0 || length % 4 != 0)
        return length == 0;
    unsigned char values[256], last[4];
    memset(values, NOT_A_DIGIT, sizeof values);
    for (size_t i = 0; i < NOT_A_DIGIT; i++)
        values[(unsigned char)digits[i]] = (unsigned char)i;

    const size_t padding = text[length - 1] != '=' ? 0 : text[length - 2] != '=' ? 1 : 2;
    memcpy(last, text + length - 4, 4);
    memset(last + 4 - padding, digits[0], padding);
    unsigned char *out = (unsigned char *)buffer_extend(bytes, length / 4 * 3);
    bool valid = true;
    for (size_t i = 0; i + 4 < length; i += 4, out += 3)
        valid &= decode_group(values, (const unsigned char *)text + i, out);
    valid &= decode_group(values, last, out) && (padding == 0 || out[3 - padding] == 0);
    buffer_truncate(bytes, bytes->size - padding);
    return valid;
}

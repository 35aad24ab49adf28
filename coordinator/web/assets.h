/* The files of page/, which embed.py joins at build time. */
#pragma once

/* The document before and after the place of a report's data. With none, it is the live page. */
extern const char *const assets_head, *const assets_tail;

/* The content security policy, which the document also states itself. */
extern const char *const assets_policy;

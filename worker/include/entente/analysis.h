/* What a shared library implements to be a discipline's analysis:
 *
 *     entente_analysis wing;
 *     int wing(struct entente_call *call)
 *     {
 *         call->outputs[0] = call->inputs[0] * call->inputs[1];
 *         return ENTENTE_DONE;
 *     }
 *
 * with "analysis": {"library": "./libwing.so", "function": "wing"} in the discipline file. There
 * is nothing to link against. analysis.f90, beside this file, declares the same for Fortran.
 *
 * A library built with this header works with every later release: new fields go at the end of
 * the struct and raise `version`, and nothing here changes. */
#ifndef ENTENTE_ANALYSIS_H
#define ENTENTE_ANALYSIS_H

#ifdef __cplusplus
extern "C" {
#endif

#define ENTENTE_ANALYSIS_VERSION 1
#define ENTENTE_MESSAGE_SIZE 256

enum {
    ENTENTE_DONE = 0,
    ENTENTE_POINT_FAILED = 1, /* no answer at these inputs; others may have one */
    ENTENTE_FATAL = 2         /* no inputs can succeed, so the run ends */
};

/* The worker owns all of it, and it lasts for one call. Vectors lie element after element. */
struct entente_call {
    int version;     /* the worker's ENTENTE_ANALYSIS_VERSION */
    int input_size;  /* in numbers */
    int output_size; /* in numbers */

    /* Those that the analysis's "inputs" lists, in that order; else all, in the file's order. */
    const double *inputs;

    /* Those without a formula, in the file's order. One left unset or not finite fails the point.
     */
    double *outputs;

    /* NULL unless the analysis has "derivatives": true. The derivative of output i by input j goes
     * in jacobian[i * input_size + j]. Entries left unset are found by finite differences, so
     * write the zeros too. */
    double *jacobian;

    /* Why the call failed, for the team's log. Empty at first. */
    char message[ENTENTE_MESSAGE_SIZE];
};

/* Returns one of the three codes; any other counts as ENTENTE_POINT_FAILED. The same inputs must
 * give the same outputs. Calls never overlap within a process. */
typedef int entente_analysis(struct entente_call *call);

#ifdef __cplusplus
}
#endif

#endif

/* The state of the search, shared by the parts of the method.
 *
 * What lasts between exchanges lies in the method's record, to which the pointers here lead. The
 * rest is worked out anew in each round, so a restored run goes on with the same bits. */
#pragma once

#include "coordinator/method/scheme.h"
#include "coordinator/method/sensitivity/bundle.h"

/* Why the present point was asked for. */
enum purpose {
    PURPOSE_STEP,  /* to be judged */
    PURPOSE_RETRY, /* the same, a little shorter, from the disciplines that failed */
    PURPOSE_PROBE, /* only to see how the slopes change nearby */
    PURPOSE_JUMP,  /* to go on from, whatever it is like */
};

/* Stored as it is: add members only at the end. */
struct course {
    double purpose, precise;
    double level;                /* the objective's change for a move of one variable by its size */
    double penalty;              /* the most that is paid for a row's violation by its scale */
    double elastic;              /* whether the last step left a linearized row violated */
    double predicted;            /* that step's gain in merit */
    double predicted_bend;       /* its objective above the linear model, from the curvature */
    double reach;                /* its largest move, over the variable's size */
    double relief, last_relief;  /* the share of the violation that it, and the one before, removes */
    double accepted;             /* steps so far */
    double relaxed;              /* steps since the fallback, which they have not yet bettered */
    double fallback_predicted;   /* the gain that the first of those promised */
    double failures;             /* exchanges in a row in which a point failed */
    double recent_failures;      /* a fading count of them */
    double wasted_retries;       /* less those that helped */
    double noise;                /* the relative error of the values */
    double idle, stuck;          /* rounds without headway; without relief */
    double best_objective, best_violation, best_optimality;
    double jolts; /* short steps that went wrong, as they do at a kink */
    double kinked; /* whether the bundle is in use */
    double null_steps;
    double first_objective;
    double probed; /* since the anchor last moved */
    double restarts, nudges, escapes, leaps; /* remedies that have been used */
};

struct sensitivity {
    struct method *method;
    struct layout layout;
    struct course *course; /* NULL until the first replies */

    double *asked; /* by discipline */

    /* By variable. */
    double *target;       /* the point that is asked for */
    double *point;        /* of the design that would be reported */
    double *unit;         /* the size that it has near zero; 0 if not yet known */
    double *size;         /* at present */
    double *radius;       /* the move limit, over the size */
    double *strain;       /* the last step over its limit */
    double *safe_radius;  /* to go back to, with the fallback */
    double *moved;        /* 1 once it has left its start */
    double *anchor;       /* a recent point nearby */
    double *swing; /* the largest change of the objective's slope that was seen near it */

    /* By row. */
    double *scale;
    double *multipliers; /* of the last step */
    double *prices;      /* the multipliers that show optimality best */
    double *neglect;     /* steps in a row that did nothing for a violated inequality */
    double *weights;     /* of the violations in the merit */

    /* During an advance. */
    struct sample current;
    struct hessian hessian;
    struct bundle bundle;
    struct blend blend; /* of the step */
    double *stiffness, *step;
    double *excess; /* of the rows and the objective over their linear models, at the step */
};

#include "coordinator/method/verdict/ending.h"

#include <math.h>

#include "common/base/buffer.h"

/* A row is in the conflict if its multiplier is this share of the penalty. */
static const double INVOLVED = 1e-3;
enum { MOST_NAMED = 6 };

void ending_unproven(struct method *method, bool is_feasible, double gain, enum cause cause)
{
    static const char *const causes[] = {
        [CAUSE_UNSEEN] = "no cause was seen; --starts tries other paths",
        [CAUSE_FAILURES] = "an analysis or a system-wide formula fails at the points that promise "
                           "better",
        [CAUSE_NOISE] = "the derivatives are too noisy; more digits in the outputs would help",
        [CAUSE_STILLNESS] = "the outputs of an analysis do not change with its inputs",
        [CAUSE_SADDLE] = "it curves downward as at a saddle, along inputs that are all but zero; "
                         "start them elsewhere",
        [CAUSE_PLATEAU] = "what it misses is level here, though not everywhere; start elsewhere",
        [CAUSE_KINK] = "a slope jumps here, as at a kink",
    };
    struct progress *progress = &method->progress;
    progress->outcome = is_feasible ? OUTCOME_CONSISTENT : OUTCOME_LIMIT;
    if (is_feasible)
        error_set(&progress->message,
                  "the design is consistent and feasible, and no step improves it, but it is not "
                  "shown to be optimal (its derivatives promise %.1e more): %s",
                  gain, causes[cause]);
    else
        error_set(
            &progress->message,
            "no step improves the design, which still misses a link or constraint by %.1e: %s",
            fmax(progress->inconsistency, progress->violation), causes[cause]);
}

struct list {
    struct buffer text;
    size_t count;
    double least;     /* violation that counts */
    bool of_violated; /* those are listed first */
};

/* Whether to write an item that has this violation and this price. */
static bool takes(struct list *list, double violation, double price)
{
    if ((violation > list->least) != list->of_violated ||
        (!list->of_violated && price < INVOLVED) || ++list->count > MOST_NAMED)
        return false;
    buffer_append_text(&list->text, list->count > 1 ? ", " : "");
    return true;
}

static bool takes_rows(struct list *list, const struct joint *joint, bool is_link, size_t first,
                       size_t count)
{
    double worst = 0, dearest = 0;
    for (size_t k = first; k < first + count; k++) {
        double violation, price;
        joint_row(joint, is_link, k, &violation, &price);
        worst = fmax(worst, violation);
        dearest = fmax(dearest, price);
    }
    return takes(list, worst, dearest);
}

static void list_conflict(const struct problem *problem, const struct joint *joint,
                          struct list *list)
{
    for (size_t p = 0; p < problem->pair_count; p++) {
        const struct pair *pair = &problem->pairs[p];
        if (takes_rows(list, joint, true, pair->offset, pair->target->size))
            buffer_format(&list->text, "the link %s = %s", pair->target->name,
                          pair->response->name);
    }
    for (size_t c = 0; c < problem->goal->constraint_count; c++) {
        const struct constraint *constraint = &problem->goal->constraints[c];
        if (takes_rows(list, joint, false, constraint->offset, constraint->size))
            buffer_format(&list->text, "the constraint %s", constraint->name);
    }
    for (size_t d = 0; d < problem->discipline_count; d++) {
        const struct block_report *part = joint_part(joint, d);
        if (takes(list, part->most.violation, part->most.price))
            buffer_format(&list->text, "the local constraints of %s", problem->disciplines[d].name);
    }
}

void ending_conflict(struct method *method, const char *names)
{
    method->progress.outcome = OUTCOME_INFEASIBLE;
    error_set(&method->progress.message,
              "no design was found that meets %s within the bounds. The finding is local: no small "
              "change lowers the violation, but a start elsewhere might (try --starts 10 --spread "
              "box)",
              names);
}

void ending_infeasible(struct method *method, const struct joint *joint)
{
    const struct progress *progress = &method->progress;
    struct list list = {.least = INVOLVED * fmax(progress->inconsistency, progress->violation),
                        .of_violated = true};
    list_conflict(method->problem, joint, &list);
    list.of_violated = false;
    list_conflict(method->problem, joint, &list);
    if (list.count > MOST_NAMED)
        buffer_format(&list.text, " and %zu more", list.count - MOST_NAMED);
    ending_conflict(method, list.count ? list.text.data : "all links and constraints");
    buffer_clear(&list.text);
}

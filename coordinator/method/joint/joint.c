#include <math.h>
#include <stdlib.h>

#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/study/discipline.h"
#include "coordinator/method/joint/state.h"
#include "coordinator/method/sizes.h"

/* Up to here the formulas' curvature is measured in every round; beyond, it is learnt from steps.
 */
enum { FEW_FORMULA_VARIABLES = 48 };
enum { FEW_LOGGED = 30 };

/* Finds a block's field, or with `numbers` replaces it. */
static const double *field_of(const struct joint *joint, const char *kind, size_t index,
                              const struct vector *numbers, size_t *count)
{
    struct record *record = joint->method->record;
    char *name = string_format("joint/%s/%06zu", kind, index);
    if (numbers)
        numbers_copy(record_field(record, name, numbers->count), numbers->values, numbers->count);
    const double *found = record_find(record, name, count);
    free(name);
    return found;
}

static void load(struct joint *joint, size_t b)
{
    size_t count;
    const double *numbers = field_of(joint, "block", b, NULL, &count);
    if (b >= joint->links || joint->problem->disciplines[b].grants & GRANT_SENSITIVITIES) {
        joint->blocks[b] = block_create(b >= joint->links ? BLOCK_TIED : BLOCK_HELD);
        if (numbers)
            block_unpack(joint->blocks[b], numbers, count);
        return;
    }
    joint->remote_count++;
    vector_assign(&joint->remotes[b].calls, numbers, count);
    numbers = field_of(joint, "answer", b, NULL, &count);
    vector_assign(&joint->remotes[b].answer, numbers, count);
}

struct joint *joint_create(struct method *method)
{
    const struct problem *problem = method->problem;
    size_t count = problem->discipline_count, equalities;
    struct joint *joint = memory_array(1, sizeof *joint);
    *joint = (struct joint){.method = method,
                            .problem = problem,
                            .blocks = memory_array(count + 2, sizeof(struct block *)),
                            .disciplines = count,
                            .links = count,
                            .formulas = count + 1,
                            .remotes = memory_array(count, sizeof(struct remote)),
                            .reports = memory_array(count + 2, sizeof(struct block_report)),
                            .row_of = memory_array(problem->goal->constraint_size, sizeof(size_t)),
                            .round = (void *)record_field(method->record, "joint/round",
                                                          sizeof *joint->round / sizeof(double)),
                            .survey = numbers_create(SURVEY_WIDTH * problem->size)};
    system_init(&joint->system, problem);
    groups_init(&joint->groups, problem);
    size_t *order = nlp_equalities_first(&joint->system.program, &equalities);
    for (size_t k = 0; k < problem->goal->constraint_size; k++)
        joint->row_of[order[k]] = k;
    free(order);
    for (size_t b = 0; b <= joint->formulas; b++)
        load(joint, b);
    if (joint->round->has_begun == 0) {
        calls_disciplines(joint, BLOCK_CLEAR, (union block_order){0}, NULL, false, NULL, NULL);
        joint->round->has_begun = 1;
        joint_store(joint);
    }
    return joint;
}

void joint_store(struct joint *joint)
{
    size_t count;
    for (size_t b = 0; b <= joint->formulas; b++) {
        struct vector numbers = {0};
        if (joint->blocks[b])
            block_pack(joint->blocks[b], &numbers);
        else
            field_of(joint, "answer", b, &joint->remotes[b].answer, &count);
        field_of(joint, "block", b, joint->blocks[b] ? &numbers : &joint->remotes[b].calls, &count);
        vector_clear(&numbers);
    }
}

static void tell_one(struct joint *joint, size_t d, enum block_op op, union block_order order)
{
    if (joint->blocks[d])
        block_call(joint->blocks[d], op, &order, NULL, &(struct block_report){0}, NULL);
    else
        remote_add_call(&joint->remotes[d], op, &order, NULL, 0);
}

void joint_follow(struct joint *joint, const struct joint *earlier, const enum change *changes)
{
    for (size_t d = 0; d < joint->disciplines; d++) {
        size_t count = 0;
        const double *numbers =
            changes[d] == CHANGE_BOUNDS ? NULL : field_of(earlier, "block", d, NULL, &count);
        vector_clear(&joint->remotes[d].calls);
        if (!numbers || joint->blocks[d])
            tell_one(joint, d, BLOCK_CLEAR, (union block_order){0});
        if (numbers && joint->blocks[d])
            block_unpack(joint->blocks[d], numbers, count);
        else if (numbers)
            vector_assign(&joint->remotes[d].calls, numbers, count);
        if (numbers)
            tell_one(joint, d, BLOCK_FORGET, (union block_order){.forget.takes_back = 1});
        tell_one(joint, d, BLOCK_AIM, (union block_order){.aim.stays = changes[d] != CHANGE_NONE});
    }
}

void joint_destroy(struct joint *joint)
{
    if (!joint)
        return;
    for (size_t b = 0; b <= joint->formulas; b++)
        block_destroy(joint->blocks[b]);
    for (size_t d = 0; d < joint->disciplines; d++) {
        vector_clear(&joint->remotes[d].calls);
        vector_clear(&joint->remotes[d].answer);
    }
    system_clear(&joint->system);
    groups_clear(&joint->groups);
    free(joint->blocks);
    free(joint->remotes);
    free(joint->reports);
    free(joint->row_of);
    free(joint->survey);
    free(joint);
}

void joint_tell(struct joint *joint, enum block_op op, union block_order order)
{
    calls_disciplines(joint, op, order, NULL, false, NULL, NULL);
    if (op != BLOCK_PROPOSE && op != BLOCK_BEND && op != BLOCK_LIMIT && op != BLOCK_RETREAT)
        calls_tied(joint, op, order, NULL, NULL);
}

bool joint_adopt(struct joint *joint)
{
    bool is_defined = joint->reports[joint->formulas].most.failed == 0;
    if (is_defined || !block_sample(joint->blocks[joint->formulas])->outputs.count)
        joint_tell(joint, BLOCK_ADOPT, (union block_order){0});
    else
        joint->round->has_measured = 0;
    return block_sample(joint->blocks[joint->formulas])->outputs.count > 0;
}

static void take_values(struct joint *joint)
{
    for (size_t i = 0; i < joint->problem->size; i++)
        joint->method->progress.values[i] = joint->survey[i * SURVEY_WIDTH + SURVEY_VALUE];
}

static void agree_on_sizes(struct joint *joint)
{
    const struct problem *problem = joint->problem;
    struct block_report unused = {0};
    double *sizes = numbers_create(problem->size);
    calls_disciplines(joint, BLOCK_SURVEY, (union block_order){0}, NULL, true, joint->survey,
                      &unused);
    take_values(joint);
    for (size_t i = 0; i < problem->size; i++) {
        const double *survey = joint->survey + i * SURVEY_WIDTH;
        sizes[i] = survey[SURVEY_GUESSED] != 0 ? 0 : survey[SURVEY_SIZE];
    }
    sizes_agree(&joint->system, &joint->groups, joint->method->progress.values, sizes);
    for (size_t q = 0; q < problem->quantity_count; q++)
        if (!problem->quantities[q].is_input)
            numbers_fill(sizes + problem->quantities[q].offset, 0, problem->quantities[q].size);
    calls_disciplines(joint, BLOCK_RESIZE, (union block_order){0}, sizes, false, NULL, NULL);
    joint->round->has_measured = 0;
    free(sizes);
}

struct block_report joint_survey(struct joint *joint, bool is_kinked)
{
    const struct problem *problem = joint->problem;
    struct progress *progress = &joint->method->progress;
    union block_order order = {0};
    struct block_report total = {0};
    if (joint->round->has_measured != 0)
        agree_on_sizes(joint);
    calls_disciplines(joint, BLOCK_SURVEY, order, NULL, true, joint->survey, &total);
    calls_tied(joint, BLOCK_SURVEY, order, joint->survey, &total);
    take_values(joint);
    progress->objective = problem->sign * total.sum.objective;
    for (size_t i = 0; i < problem->size && problem->size <= FEW_LOGGED; i++)
        log_debug("number %zu is %.9g, of size %.1e", i, progress->values[i],
                  joint->survey[i * SURVEY_WIDTH + SURVEY_SIZE]);
    progress->inconsistency = joint->reports[joint->links].most.violation;
    progress->violation = joint->reports[joint->formulas].most.violation;
    for (size_t d = 0; d < joint->disciplines; d++)
        progress->violation = fmax(progress->violation, joint->reports[d].most.violation);
    const double *outputs = block_sample(joint->blocks[joint->formulas])->outputs.values;
    for (size_t k = 0; k < problem->goal->constraint_size; k++)
        progress->constraint_values[k] =
            relation_sign(joint->system.relations[k]) * outputs[1 + joint->row_of[k]];
    if (joint->system.count <= FEW_FORMULA_VARIABLES)
        tied_measure_curvature(joint, is_kinked);
    return total;
}

/* 0 - x keeps a zero positive. */
void joint_report_prices(struct joint *joint)
{
    const struct problem *problem = joint->problem;
    struct progress *progress = &joint->method->progress;
    const double *links = block_multipliers(joint->blocks[joint->links]);
    const double *formulas = block_multipliers(joint->blocks[joint->formulas]);
    for (size_t k = 0; k < problem->gap_count; k++)
        progress->link_prices[k] = 0 - problem->sign * links[k];
    for (size_t k = 0; k < problem->goal->constraint_size; k++)
        progress->constraint_prices[k] = 0 - problem->sign *
                                                 relation_sign(joint->system.relations[k]) *
                                                 formulas[joint->row_of[k]];
}

void joint_take_prices(struct joint *joint)
{
    const struct problem *problem = joint->problem;
    const struct progress *progress = &joint->method->progress;
    double *links = block_multipliers(joint->blocks[joint->links]);
    double *formulas = block_multipliers(joint->blocks[joint->formulas]);
    for (size_t k = 0; k < problem->gap_count; k++)
        links[k] = -problem->sign * progress->link_prices[k];
    for (size_t k = 0; k < problem->goal->constraint_size; k++) {
        enum relation relation = joint->system.relations[k];
        double multiplier =
            -problem->sign * relation_sign(relation) * progress->constraint_prices[k];
        formulas[joint->row_of[k]] = relation == RELATION_EQUAL ? multiplier : fmax(multiplier, 0);
    }
}

void joint_sizes(const struct joint *joint, double *sizes)
{
    for (size_t i = 0; i < joint->problem->size; i++)
        sizes[i] = joint->survey[i * SURVEY_WIDTH + SURVEY_SIZE];
}

const struct block_report *joint_part(const struct joint *joint, size_t discipline)
{
    return &joint->reports[discipline];
}

void joint_row(const struct joint *joint, bool is_link, size_t index, double *violation,
               double *price)
{
    struct block *block = joint->blocks[is_link ? joint->links : joint->formulas];
    size_t row = is_link ? index : joint->row_of[index];
    *violation = block_violation(block, row);
    *price = fabs(block_multipliers(block)[row]) * block_scale(block, row);
}

/* One QP from the blocks' parts. A tied variable is replaced by its quantity's linear model: a row
 * of the derivatives that are held here, or a port of a remote part. */
#include <math.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "coordinator/method/joint/state.h"

/* A quantity that depends on many variables and appears in many rows would make those rows dense.
 * Past this many repeated entries it gets a "relay": a column, and a row that ties the two. */
enum { MOST_REPEATED_ENTRIES = 400 };

struct piece {
    const struct qp *qp; /* NULL if remote */
    double *step, *multipliers;
    size_t tied; /* its first columns, which are not its own */
    size_t first_column, first_row;
};

struct assembly {
    struct joint *joint;
    struct piece *pieces;
    struct qp qp;
    struct sparse moves; /* of each of the problem's numbers, by the QP's columns */
    size_t *relay;       /* each number's column, or 0 */
    size_t relays, rows;
    size_t *after; /* each column's entry in the row that is being built, plus 1 */
};

static void choose_relays(struct assembly *assembly, size_t *columns)
{
    const struct joint *joint = assembly->joint;
    double *uses = numbers_create(joint->problem->size);
    for (size_t b = joint->links; b <= joint->formulas; b++) {
        const struct sparse *rows = &assembly->pieces[b].qp->rows;
        for (size_t k = 0; k < rows->entries; k++)
            if (rows->column[k] < assembly->pieces[b].tied)
                uses[tied_number(joint, b, rows->column[k])]++;
    }
    for (size_t d = 0, i = 0; d < joint->disciplines; d++)
        for (size_t q = 0; q < joint->problem->disciplines[d].size; q++, i++) {
            const struct qp *qp = assembly->pieces[d].qp;
            double entries = qp ? (double)(qp->ports.start[q + 1] - qp->ports.start[q]) : 0;
            if (uses[i] > 2 && (uses[i] - 2) * (entries - 2) > MOST_REPEATED_ENTRIES) {
                assembly->relay[i] = (*columns)++;
                assembly->relays++;
            }
        }
    free(uses);
}

static void lay_out(struct assembly *assembly)
{
    struct joint *joint = assembly->joint;
    size_t columns = 0, external = 0;
    for (size_t b = 0; b <= joint->formulas; b++) {
        struct piece *piece = &assembly->pieces[b];
        if (!joint->blocks[b]) {
            external += joint->problem->disciplines[b].size;
            continue;
        }
        piece->qp = block_qp(joint->blocks[b], &piece->step, &piece->multipliers);
        piece->tied = b >= joint->links ? block_variables(joint->blocks[b]) : 0;
        piece->first_column = columns;
        piece->first_row = assembly->rows;
        columns += piece->qp->size - piece->tied;
        assembly->rows += piece->qp->rows.rows;
    }
    choose_relays(assembly, &columns);
    qp_init(&assembly->qp, columns, external, assembly->rows + assembly->relays);
    assembly->after = memory_array(columns + external, sizeof(size_t));
}

static void list_moves(struct assembly *assembly, const double *widths)
{
    const struct joint *joint = assembly->joint;
    struct qp *qp = &assembly->qp;
    for (size_t d = 0, i = 0, port = qp->size; d < joint->disciplines; d++)
        for (size_t q = 0; q < joint->problem->disciplines[d].size; q++, i++) {
            const struct piece *piece = &assembly->pieces[d];
            if (piece->qp && !assembly->relay[i]) {
                sparse_append(&assembly->moves, &piece->qp->ports, q, 1, piece->first_column);
                continue;
            }
            size_t column = piece->qp ? assembly->relay[i] : port++;
            qp->upper[column] =
                piece->qp
                    ? sparse_row_least(&piece->qp->ports, q, piece->qp->upper, piece->qp->lower) -
                          sparse_row_least(&piece->qp->ports, q, piece->qp->lower, piece->qp->upper)
                    : fabs(widths[i]);
            qp->lower[column] = -qp->upper[column];
            sparse_add(&assembly->moves, column, 1);
            sparse_end_row(&assembly->moves);
        }
}

static void add_entry(struct assembly *assembly, size_t first, size_t column, double value,
                      struct sparse *to)
{
    size_t *after = &assembly->after[column];
    if (*after <= first || *after > to->entries || to->column[*after - 1] != column) {
        sparse_add(to, column, 0);
        *after = to->entries;
    }
    to->value[*after - 1] += value;
}

static void add_rows(struct assembly *assembly, size_t block, const struct sparse *from,
                     struct sparse *to)
{
    const struct piece *piece = &assembly->pieces[block];
    const struct sparse *moves = &assembly->moves;
    for (size_t row = 0; row < from->rows; row++) {
        size_t first = to->entries;
        for (size_t k = from->start[row]; k < from->start[row + 1]; k++) {
            size_t j = from->column[k];
            if (j >= piece->tied) {
                sparse_add(to, piece->first_column + j - piece->tied, from->value[k]);
                continue;
            }
            size_t i = tied_number(assembly->joint, block, j);
            for (size_t e = moves->start[i]; e < moves->start[i + 1]; e++)
                add_entry(assembly, first, moves->column[e], from->value[k] * moves->value[e], to);
        }
        sparse_end_row(to);
    }
}

/* A tied block has no diagonal of its own to put curvature on, or to take it from. */
static void add_piece(struct assembly *assembly, size_t block)
{
    const struct piece *piece = &assembly->pieces[block];
    const struct qp *own = piece->qp;
    struct qp *qp = &assembly->qp;
    size_t tied = piece->tied, count = own->size - tied, first = piece->first_column;
    numbers_add(qp->gradient + first, 1, own->gradient + tied, count);
    numbers_copy(qp->lower + first, own->lower + tied, count);
    numbers_copy(qp->upper + first, own->upper + tied, count);
    numbers_copy(qp->hessian.diagonal + first, own->hessian.diagonal + tied, count);
    numbers_copy(qp->constants + piece->first_row, own->constants, own->rows.rows);
    numbers_copy(qp->least + piece->first_row, own->least, own->rows.rows);
    numbers_copy(qp->most + piece->first_row, own->most, own->rows.rows);
    numbers_copy(qp->guess + piece->first_row, own->guess, own->rows.rows);
    struct sparse roots = {0};
    for (size_t j = 0; j < tied; j++) {
        sparse_row_add(&assembly->moves, tied_number(assembly->joint, block, j), own->gradient[j],
                       qp->gradient);
        if (own->hessian.diagonal[j] > 0) {
            sparse_add(&roots, j, sqrt(own->hessian.diagonal[j]));
            sparse_end_row(&roots);
        }
    }
    add_rows(assembly, block, &own->rows, &qp->rows);
    add_rows(assembly, block, &roots, &qp->hessian.plus);
    add_rows(assembly, block, &own->hessian.plus, &qp->hessian.plus);
    add_rows(assembly, block, &own->hessian.minus,
             tied ? &qp->hessian.concave : &qp->hessian.minus);
    add_rows(assembly, block, &own->hessian.concave, &qp->hessian.concave);
    sparse_clear(&roots);
}

/* A relay's row must outweigh all that use the relay. */
static void add_relays(struct assembly *assembly)
{
    const struct joint *joint = assembly->joint;
    struct qp *qp = &assembly->qp;
    double *pull = numbers_create(qp->size + qp->external);
    for (size_t row = 0; row < qp->rows.rows; row++)
        for (size_t k = qp->rows.start[row]; k < qp->rows.start[row + 1]; k++)
            pull[qp->rows.column[k]] += qp->most[row] * fabs(qp->rows.value[k]);
    for (size_t d = 0, i = 0; d < joint->disciplines; d++)
        for (size_t q = 0; q < joint->problem->disciplines[d].size; q++, i++) {
            size_t relay = assembly->relay[i], row = qp->rows.rows;
            if (!relay)
                continue;
            qp->most[row] = 10 * (pull[relay] + fabs(qp->gradient[relay]));
            qp->least[row] = -qp->most[row];
            sparse_add(&qp->rows, relay, -1);
            sparse_append(&qp->rows, &assembly->pieces[d].qp->ports, q, 1,
                          assembly->pieces[d].first_column);
        }
    free(pull);
}

static void ask_parts(void *context, const struct qp_order *phase, const double *prices,
                      struct qp_report *reports, double *responses)
{
    struct joint *joint = context;
    const struct problem_discipline *disciplines = joint->problem->disciplines;
    joint->op = BLOCK_QP;
    joint->order = (union block_order){0};
    joint->order.qp = *phase;
    for (size_t d = 0; d < joint->disciplines; d++)
        if (!joint->blocks[d]) {
            remote_add_call(&joint->remotes[d], BLOCK_QP, &joint->order, prices,
                            disciplines[d].size);
            prices = prices ? prices + disciplines[d].size : NULL;
        }
    remote_exchange(joint);
    for (size_t d = 0; d < joint->disciplines; d++)
        if (!joint->blocks[d]) {
            struct block_report report;
            size_t count = block_out_count(BLOCK_QP, &joint->order, disciplines[d].size);
            remote_read_answer(&joint->remotes[d], &report, responses, count);
            *reports++ = report.qp;
            responses += count;
        }
}

/* Gives the length with which the remote parts must finish. */
static double solve(struct assembly *assembly, struct qp_options options)
{
    struct joint *joint = assembly->joint;
    size_t *first = memory_array(joint->remote_count + 1, sizeof *first);
    struct qp_terms *terms = memory_array(joint->remote_count, sizeof *terms);
    struct qp_parts parts = {0, first, terms, ask_parts, joint};
    for (size_t d = 0; d < joint->disciplines; d++)
        if (!joint->blocks[d]) {
            terms[parts.count++] = joint->reports[d].terms;
            first[parts.count] = first[parts.count - 1] + joint->problem->disciplines[d].size;
        }
    double *step = numbers_create(assembly->qp.size + assembly->qp.rows.rows);
    double *multipliers = step + assembly->qp.size;
    double length =
        qp_solve(&assembly->qp, parts.count ? &parts : NULL, options, step, multipliers);
    for (size_t b = 0; b <= joint->formulas; b++) {
        const struct piece *piece = &assembly->pieces[b];
        if (!piece->qp)
            continue;
        numbers_copy(piece->step + piece->tied, step + piece->first_column,
                     piece->qp->size - piece->tied);
        numbers_copy(piece->multipliers, multipliers + piece->first_row, piece->qp->rows.rows);
    }
    free(step);
    free(terms);
    free(first);
    return length;
}

struct block_report joint_solve(struct joint *joint, union block_order order,
                                struct qp_options options)
{
    size_t size = joint->problem->size;
    double *prices = numbers_create(2 * size), *answered = prices + size;
    struct block_report total = {0};
    tied_prices(joint, !(order.model.relief > 0), prices);
    calls_disciplines(joint, BLOCK_MODEL, order, prices, true, answered, &total);
    calls_tied(joint, BLOCK_MODEL, order, NULL, &total);

    struct assembly assembly = {.joint = joint,
                                .pieces = memory_array(joint->formulas + 1, sizeof(struct piece)),
                                .relay = memory_array(size, sizeof(size_t))};
    lay_out(&assembly);
    list_moves(&assembly, answered);
    for (size_t b = 0; b <= joint->formulas; b++)
        if (assembly.pieces[b].qp)
            add_piece(&assembly, b);
    add_relays(&assembly);
    union block_order predict = {.predict = {solve(&assembly, options)}};
    qp_clear(&assembly.qp);
    sparse_clear(&assembly.moves);
    free(assembly.pieces);
    free(assembly.relay);
    free(assembly.after);

    calls_disciplines(joint, BLOCK_PREDICT, predict, NULL, true, answered, &total);
    calls_tied(joint, BLOCK_PREDICT, predict, answered, &total);
    free(prices);
    return total;
}

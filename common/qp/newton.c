#include "common/qp/newton.h"

#include <math.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/base/vector.h"
#include "common/qp/kkt.h"

struct newton {
    const struct interior *it;
    struct sparse coupling; /* the matrix's entries for the ports */
    struct sparse below;
    size_t *part_of; /* each port */
    double **schur;  /* each part's S, in full */
    double *scratch; /* for each port; zero between uses */
    struct kkt *kkt;
};

static size_t port_count(const struct qp_parts *parts, size_t part)
{
    return parts->first[part + 1] - parts->first[part];
}

/* For each part, the rows that use its ports, as a matrix with a row for each part. */
static void list_users(const struct newton *newton, struct sparse *users)
{
    const struct sparse *coupling = &newton->coupling;
    size_t count = newton->it->parts ? newton->it->parts->count : 0;
    struct vector *lists = memory_array(count, sizeof *lists);
    for (size_t row = 0; row < coupling->rows; row++)
        for (size_t k = coupling->start[row]; k < coupling->start[row + 1]; k++) {
            struct vector *list = &lists[newton->part_of[coupling->column[k]]];
            if (!list->count || list->values[list->count - 1] != (double)row)
                vector_append(list, (double[]){(double)row}, 1);
        }
    for (size_t part = 0; part < count; part++) {
        for (size_t k = 0; k < lists[part].count; k++)
            sparse_add(users, (size_t)lists[part].values[k], 1);
        sparse_end_row(users);
        vector_clear(&lists[part]);
    }
    free(lists);
}

/* Two rows that use the same part are tied through its S. */
static void lay_out(struct newton *newton)
{
    const struct interior *it = newton->it;
    const struct sparse *matrix = &it->matrix, *coupling = &newton->coupling;
    struct sparse users = {0};
    list_users(newton, &users);
    size_t *seen = memory_array(matrix->rows + users.rows, sizeof *seen);
    for (size_t j = 0; j < it->columns; j++)
        sparse_end_row(&newton->below);
    for (size_t row = 0; row < matrix->rows; row++) {
        for (size_t k = matrix->start[row]; k < matrix->start[row + 1]; k++)
            if (matrix->column[k] < it->size)
                sparse_add(&newton->below, matrix->column[k], matrix->value[k]);
        for (size_t k = coupling->start[row]; users.rows && k < coupling->start[row + 1]; k++) {
            size_t part = newton->part_of[coupling->column[k]];
            if (seen[matrix->rows + part] == row + 1)
                continue;
            seen[matrix->rows + part] = row + 1;
            for (size_t u = users.start[part]; users.column[u] < row; u++) {
                if (seen[users.column[u]] != row + 1)
                    sparse_add(&newton->below, it->columns + users.column[u], 0);
                seen[users.column[u]] = row + 1;
            }
        }
        sparse_end_row(&newton->below);
    }
    free(seen);
    sparse_clear(&users);
}

struct newton *newton_create(const struct interior *it)
{
    struct newton *newton = memory_array(1, sizeof *newton);
    size_t parts = it->parts ? it->parts->count : 0;
    *newton = (struct newton){.it = it,
                              .part_of = memory_array(it->external, sizeof(size_t)),
                              .schur = memory_array(parts, sizeof(double *)),
                              .scratch = numbers_create(it->external)};
    for (size_t part = 0; part < parts; part++) {
        size_t ports = port_count(it->parts, part);
        newton->schur[part] = numbers_create(ports * ports);
        for (size_t k = 0; k < ports; k++)
            newton->part_of[it->parts->first[part] + k] = part;
    }
    for (size_t row = 0; row < it->matrix.rows; row++) {
        for (size_t k = it->matrix.start[row]; k < it->matrix.start[row + 1]; k++)
            if (it->matrix.column[k] >= it->size)
                sparse_add(&newton->coupling, it->matrix.column[k] - it->size, it->matrix.value[k]);
        sparse_end_row(&newton->coupling);
    }
    lay_out(newton);
    newton->kkt = kkt_create(&newton->below);
    return newton;
}

void newton_destroy(struct newton *newton)
{
    if (!newton)
        return;
    for (size_t part = 0; newton->it->parts && part < newton->it->parts->count; part++)
        free(newton->schur[part]);
    kkt_destroy(newton->kkt);
    sparse_clear(&newton->coupling);
    sparse_clear(&newton->below);
    free(newton->part_of);
    free(newton->schur);
    free(newton->scratch);
    free(newton);
}

/* moves += factor * S's column for a port */
static void add_response(const struct newton *newton, size_t port, double factor, double *moves)
{
    const struct qp_parts *parts = newton->it->parts;
    size_t part = newton->part_of[port], first = parts->first[part];
    size_t ports = port_count(parts, part);
    if (factor != 0)
        numbers_add(moves + first, factor, newton->schur[part] + (port - first) * ports, ports);
}

static void take_schur(struct newton *newton, const double *responses)
{
    const struct qp_parts *parts = newton->it->parts;
    for (size_t part = 0; part < parts->count; part++) {
        size_t ports = port_count(parts, part);
        responses += 3 * ports;
        for (size_t i = 0; i < ports; i++)
            for (size_t j = 0; j <= i; j++)
                newton->schur[part][i * ports + j] = newton->schur[part][j * ports + i] =
                    *responses++;
    }
}

/* Q becomes Q - B S B', where B is the coupling. */
static void eliminate_ports(struct newton *newton, double *diagonal)
{
    const struct interior *it = newton->it;
    const struct sparse *coupling = &newton->coupling;
    struct sparse *below = &newton->below;
    for (size_t row = 0, i = it->columns; row < coupling->rows; row++, i++) {
        for (size_t k = coupling->start[row]; k < coupling->start[row + 1]; k++)
            add_response(newton, coupling->column[k], coupling->value[k], newton->scratch);
        double own = sparse_row_dot(coupling, row, newton->scratch);
        diagonal[i] -= own > 0 ? own : 0;
        for (size_t k = below->start[i]; k < below->start[i + 1]; k++)
            if (below->column[k] >= it->columns)
                below->value[k] =
                    -sparse_row_dot(coupling, below->column[k] - it->columns, newton->scratch);
        for (size_t k = coupling->start[row]; k < coupling->start[row + 1]; k++) {
            size_t part = newton->part_of[coupling->column[k]];
            numbers_fill(newton->scratch + it->parts->first[part], 0, port_count(it->parts, part));
        }
    }
}

void newton_factor(struct newton *newton, const double *diagonal, const double *responses)
{
    double *reduced = memory_copy(diagonal, newton->it->size, sizeof *reduced);
    if (newton->it->external) {
        take_schur(newton, responses);
        eliminate_ports(newton, reduced);
    }
    kkt_factor(newton->kkt, reduced);
    free(reduced);
}

void newton_solve(struct newton *newton, double *side, const double *base)
{
    const struct interior *it = newton->it;
    const struct sparse *coupling = &newton->coupling;
    double *ports = side + it->size;
    for (size_t k = 0; k < it->external; k++)
        it->prices[k] = -ports[k];
    numbers_copy(ports, base, it->external);
    for (size_t k = 0; k < it->external; k++)
        add_response(newton, k, -it->prices[k], ports);
    for (size_t row = 0; it->external && row < coupling->rows; row++)
        side[it->columns + row] -= sparse_row_dot(coupling, row, ports);
    kkt_solve(newton->kkt, side);
    for (size_t row = 0; it->external && row < coupling->rows; row++)
        sparse_row_add(coupling, row, side[it->columns + row], it->prices);
    numbers_copy(ports, base, it->external);
    for (size_t k = 0; k < it->external; k++)
        add_response(newton, k, -it->prices[k], ports);
}

void newton_solve_part(struct newton *newton, double *side, const double *prices)
{
    for (size_t port = 0; prices && port < newton->it->ports.rows; port++)
        sparse_row_add(&newton->it->ports, port, -prices[port], side);
    kkt_solve(newton->kkt, side);
}

void newton_base(struct newton *newton, double *side, double *base)
{
    kkt_solve(newton->kkt, side);
    for (size_t port = 0; port < newton->it->ports.rows; port++)
        base[port] = sparse_row_dot(&newton->it->ports, port, side);
}

void newton_schur(struct newton *newton, double *triangle)
{
    const struct interior *it = newton->it;
    double *side = numbers_create(it->size);
    for (size_t i = 0; i < it->ports.rows; i++) {
        numbers_fill(side, 0, it->size);
        sparse_row_add(&it->ports, i, 1, side);
        kkt_solve(newton->kkt, side);
        for (size_t j = 0; j <= i; j++)
            *triangle++ = sparse_row_dot(&it->ports, j, side);
    }
    free(side);
}

double *newton_ask(const struct interior *it, const struct qp_order *order, const double *prices,
                   struct qp_report *report)
{
    const struct qp_parts *parts = it->parts;
    size_t count = 0;
    for (size_t p = 0; parts && p < parts->count; p++)
        count += qp_response_count(order->phase, parts->first[p + 1] - parts->first[p]);
    double *responses = numbers_create(count);
    if (!parts)
        return responses;
    struct qp_report *reports = (void *)numbers_create(parts->count * sizeof *reports / 8);
    parts->ask(parts->context, order, prices, reports, responses);
    /* A mean of means, since no part tells how many walls it has. */
    report->gap /= (double)(parts->count + 1);
    for (size_t p = 0; p < parts->count; p++) {
        report->gap += reports[p].gap / (double)(parts->count + 1);
        report->shortfall = fmax(report->shortfall, reports[p].shortfall);
        numbers_add(report->bend, 1, reports[p].bend, 2);
        report->energy += reports[p].energy;
        report->residual = fmax(report->residual, reports[p].residual);
        report->steepest = fmax(report->steepest, reports[p].steepest);
    }
    free(reports);
    return responses;
}

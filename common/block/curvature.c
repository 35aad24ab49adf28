/* A diagonal estimate, corrected by symmetric rank-one updates. One discipline's share of a
 * Lagrangian is often indefinite even at a minimum, which rules out BFGS. The result is split by
 * its eigenvalues into the convex and the concave parts that the QP takes.
 *
 * With few variables each function has its own estimate, on the variables that it bends with, as in
 * Griewank and Toint's partitioned updates. With many, one estimate keeps the work linear. */
#include "common/block/curvature.h"

#include <math.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/base/vector.h"
#include "common/block/eigen.h"

static const struct {
    double least_cosine; /* below it a rank-one update would be mostly error */
    double mirrored;     /* the share of negative curvature that counts as positive */
    double least_eigenvalue, negligible_miss;
    double first_misfit; /* a single secant fits any diagonal */
    double unexplored;   /* of a function's diagonal: what the sum gets where no step has gone */
    double least_share;  /* of a step, that a function's own variables must have */
} parameters = {0.02, 0.1, 1e-7, 1e-5, 0.1, 0.3, 0.02};

/* One function's curvature: R (start I + the sum of coefficient * vector * vector') R, with the
 * roots on the diagonal of R. */
struct estimate {
    size_t size, count, terms;
    size_t *variables; /* those whose slopes change */
    double start;
    double *steps, *changes; /* `count` of each, over the sizes, for steps of length 1 */
    double *roots, *vectors, *coefficients;
};

static double length(const double *vector, size_t size)
{
    return sqrt(numbers_dot(vector, vector, size));
}

static void multiply(double *vector, double factor, size_t size)
{
    for (size_t j = 0; j < size; j++)
        vector[j] *= factor;
}

static struct estimate take_secants(const struct secants *secants, size_t function)
{
    size_t n = secants->size, size = 0, *variables = memory_array(n, sizeof *variables);
    const double *changes = secants->changes + function * secants->count * n;
    for (size_t j = 0; j < n; j++) {
        bool bends = false;
        for (size_t k = 0; k < secants->count; k++)
            bends |= changes[k * n + j] != 0;
        if (bends)
            variables[size++] = j;
    }
    size_t room = secants->count * size;
    double *numbers = numbers_create(4 * room + size + 2 * secants->count);
    struct estimate estimate = {.size = size,
                                .variables = variables,
                                .steps = numbers,
                                .changes = numbers + room,
                                .vectors = numbers + 2 * room,
                                .roots = numbers + 4 * room,
                                .coefficients = numbers + 4 * room + size};
    for (size_t k = 0; k < secants->count; k++) {
        double *step = estimate.steps + estimate.count * size, *change = step + room;
        for (size_t i = 0; i < size; i++) {
            step[i] = secants->steps[k * n + variables[i]] / secants->sizes[variables[i]];
            change[i] = changes[k * n + variables[i]] * secants->sizes[variables[i]];
        }
        double norm = length(step, size), whole = 0;
        for (size_t j = 0; j < n; j++)
            whole = fmax(whole, fabs(secants->steps[k * n + j]) / secants->sizes[j]);
        multiply(step, 1 / norm, size);
        multiply(change, 1 / norm, size);
        /* If these variables hardly moved, others changed their slopes. */
        estimate.count += norm > parameters.least_share * whole && isfinite(length(change, size));
    }
    return estimate;
}

/* Exact for a sum of quadratics of one variable each. The less the secants look like that, the less
 * a small step in a variable is taken as the cause of the change in its slope. */
static void fit_diagonal(const struct estimate *estimate, double fading, double *diagonal)
{
    size_t size = estimate->size, count = estimate->count;
    double *moved = numbers_create(size), weights = 0, explained = 0, total = 0;
    for (size_t j = 0; j < size; j++) {
        double product = 0;
        weights = diagonal[j] = 0;
        for (size_t k = 0; k < count; k++) {
            double step = estimate->steps[k * size + j], change = estimate->changes[k * size + j];
            moved[j] = fading * moved[j] + step * step;
            diagonal[j] = fading * diagonal[j] + change * change;
            product = fading * product + step * change;
            weights = fading * weights + 1;
        }
        explained += moved[j] > 0 ? product * product / moved[j] : 0;
        total += diagonal[j];
    }
    double misfit =
        count > 1 && total > 0 ? fmax(1 - explained / total, 1e-6) : parameters.first_misfit;
    for (size_t j = 0; j < size && total > 0; j++)
        diagonal[j] =
            sqrt(diagonal[j] / (moved[j] + misfit * weights / (double)size)) * (1 - misfit / 2);
    free(moved);
}

static void add_term(struct estimate *estimate, const double *vector, double factor,
                     const double *other, double coefficient)
{
    double *term = estimate->vectors + estimate->terms * estimate->size;
    numbers_copy(term, vector, estimate->size);
    numbers_add(term, factor, other, estimate->size);
    estimate->coefficients[estimate->terms++] = coefficient;
}

/* Makes the matrix map `step` to `change`, which is overwritten. */
static void update(struct estimate *estimate, double *step, double *change)
{
    size_t size = estimate->size;
    for (size_t j = 0; j < size; j++) {
        step[j] *= estimate->roots[j];
        change[j] /= estimate->roots[j];
    }
    double norm = length(step, size);
    multiply(step, 1 / norm, size);
    multiply(change, 1 / norm, size);
    double *miss = change, whole = length(change, size);
    numbers_add(miss, -estimate->start, step, size);
    for (size_t t = 0; t < estimate->terms; t++) {
        const double *term = estimate->vectors + t * size;
        numbers_add(miss, -estimate->coefficients[t] * numbers_dot(term, step, size), term, size);
    }
    double amount = length(miss, size);
    if (!(amount > parameters.negligible_miss * whole))
        return;
    multiply(miss, 1 / amount, size);
    double cosine = numbers_dot(miss, step, size);
    if (fabs(cosine) >= parameters.least_cosine) {
        add_term(estimate, miss, 0, step, amount / cosine);
        return;
    }
    /* Powell's symmetric update, as a difference of two squares. */
    add_term(estimate, miss, 1 - cosine / 2, step, amount / 2);
    add_term(estimate, miss, -1 - cosine / 2, step, -amount / 2);
}

/* It has no size if no slope changes. */
static struct estimate estimate_create(const struct secants *secants, size_t function, double start,
                                       double *stiffness)
{
    struct estimate estimate = take_secants(secants, function);
    double *roots = estimate.roots;
    estimate.start = start;
    fit_diagonal(&estimate, secants->fading, roots);
    double least = 1e-12 * numbers_largest(roots, estimate.size);
    estimate.size *= least > 0;
    for (size_t i = 0; i < estimate.size; i++) {
        size_t j = estimate.variables[i];
        stiffness[secants->columns[j]] += roots[i] / (secants->sizes[j] * secants->sizes[j]);
        roots[i] = sqrt(fmax(roots[i], least));
    }
    for (size_t k = 0; k < estimate.count * (least > 0); k++)
        update(&estimate, estimate.steps + k * estimate.size, estimate.changes + k * estimate.size);
    for (size_t i = 0; i < estimate.size; i++)
        roots[i] /= secants->sizes[estimate.variables[i]];
    return estimate;
}

static void estimate_clear(struct estimate *estimate)
{
    free(estimate->variables);
    free(estimate->steps);
}

static void add_square(const double *direction, size_t size, double coefficient,
                       const size_t *columns, struct sparse *rows)
{
    if (coefficient < 1e-9)
        return;
    for (size_t j = 0; j < size; j++)
        if (direction[j] != 0)
            sparse_add(rows, columns[j], sqrt(coefficient) * direction[j]);
    sparse_end_row(rows);
}

/* Along an eigenvector, where the Hessian's diagonal already has `given`. */
static void add_eigenvalue(const struct secants *secants, const double *direction, double value,
                           double given, struct hessian *hessian)
{
    double convex = fmax(fmax(value, -parameters.mirrored * value), parameters.least_eigenvalue);
    add_square(direction, secants->size, convex - given, secants->columns, &hessian->plus);
    add_square(direction, secants->size, given - convex, secants->columns, &hessian->minus);
    if (value < convex - 1e-6)
        add_square(direction, secants->size, convex - value, secants->columns, &hessian->concave);
}

/* `weights` gain how large each diagonal entry might be. */
static void add_dense(const struct estimate *estimate, size_t size, double *matrix, double *weights)
{
    double *row = numbers_create(estimate->size);
    for (size_t i = 0; i < estimate->size; i++) {
        numbers_fill(row, 0, estimate->size);
        row[i] = estimate->start;
        for (size_t t = 0; t < estimate->terms; t++) {
            const double *term = estimate->vectors + t * estimate->size;
            numbers_add(row, estimate->coefficients[t] * term[i], term, estimate->size);
        }
        const size_t *at = estimate->variables;
        for (size_t j = 0; j < estimate->size; j++)
            matrix[at[i] * size + at[j]] += estimate->roots[i] * row[j] * estimate->roots[j];
        weights[at[i]] += fmax(fabs(row[i]), 1) * estimate->roots[i] * estimate->roots[i];
    }
    free(row);
}

static void fit_each(const struct secants *secants, struct hessian *hessian, double *stiffness)
{
    size_t size = secants->size;
    double *matrix = numbers_create((2 * size + 1) * size), *vectors = matrix + size * size;
    double *roots = vectors + size * size;
    for (size_t function = 0; function < secants->functions; function++) {
        struct estimate estimate =
            estimate_create(secants, function, parameters.unexplored, stiffness);
        add_dense(&estimate, size, matrix, roots);
        estimate_clear(&estimate);
    }
    for (size_t j = 0; j < size; j++)
        roots[j] = sqrt(roots[j]);
    for (size_t k = 0; k < size * size; k++)
        if (matrix[k] != 0)
            matrix[k] /= roots[k / size] * roots[k % size];
    eigen_decompose(matrix, size, vectors);
    for (size_t e = 0; e < size; e++) {
        for (size_t j = 0; j < size; j++)
            vectors[e * size + j] *= roots[j];
        add_eigenvalue(secants, vectors + e * size, matrix[e * size + e], 0, hessian);
    }
    free(matrix);
}

/* Fills orthonormal rows that span the terms, and gives their number. */
static size_t find_basis(const struct estimate *estimate, double *basis)
{
    size_t size = estimate->size, rank = 0;
    for (size_t t = 0; t < estimate->terms && rank < size; t++) {
        double *next = basis + rank * size;
        numbers_copy(next, estimate->vectors + t * size, size);
        for (int pass = 0; pass < 2; pass++)
            for (size_t b = 0; b < rank; b++)
                numbers_add(next, -numbers_dot(basis + b * size, next, size), basis + b * size,
                            size);
        double rest = length(next, size);
        if (rest > 1e-8) {
            multiply(next, 1 / rest, size);
            rank++;
        }
    }
    return rank;
}

static void fit_sum(const struct secants *secants, struct hessian *hessian, double *stiffness)
{
    struct estimate estimate = estimate_create(secants, 0, 1, stiffness);
    size_t size = estimate.size;
    double *basis = numbers_create((estimate.terms + 1) * size + secants->size);
    size_t rank = find_basis(&estimate, basis);
    double *matrix = numbers_create((2 * rank + 1) * rank), *vectors = matrix + rank * rank;
    double *along = vectors + rank * rank, *sum = basis + rank * size, *direction = sum + size;
    for (size_t t = 0; t < estimate.terms; t++) {
        for (size_t b = 0; b < rank; b++)
            along[b] = numbers_dot(basis + b * size, estimate.vectors + t * size, size);
        for (size_t b = 0; b < rank; b++)
            numbers_add(matrix + b * rank, estimate.coefficients[t] * along[b], along, rank);
    }
    eigen_decompose(matrix, rank, vectors);
    for (size_t e = 0; e < rank; e++) {
        numbers_fill(sum, 0, size + secants->size);
        for (size_t b = 0; b < rank; b++)
            numbers_add(sum, vectors[e * rank + b], basis + b * size, size);
        for (size_t i = 0; i < size; i++)
            direction[estimate.variables[i]] = sum[i] * estimate.roots[i];
        add_eigenvalue(secants, direction, 1 + matrix[e * rank + e], 1, hessian);
    }
    for (size_t i = 0; i < size; i++)
        hessian->diagonal[secants->columns[estimate.variables[i]]] += pow(estimate.roots[i], 2);
    estimate_clear(&estimate);
    free(basis);
    free(matrix);
}

void curvature_fit(const struct secants *secants, struct hessian *hessian, double *stiffness)
{
    (secants->size <= CURVATURE_FEW ? fit_each : fit_sum)(secants, hessian, stiffness);
}

#include "coordinator/method/cascade/colouring.h"

#include <stdlib.h>

#include "common/memory.h"

bool colouring_involves(const struct problem *problem, size_t function, size_t party)
{
    const struct formula *formula = problem_function(problem, function);
    for (size_t name = 0; formula && name < formula_name_count(formula); name++)
        if (problem_symbol(problem, formula, name)->party == party)
            return true;
    return false;
}

/* Marks the turns of the party's earlier neighbours. */
static void mark_taken(const struct problem *problem, size_t party, const size_t *turns,
                       size_t *taken_for)
{
    for (size_t p = 0; p < problem->pair_count; p++) {
        size_t one = problem->pairs[p].target->party, other = problem->pairs[p].response->party;
        if (one != other && (one > other ? one : other) == party)
            taken_for[turns[one < other ? one : other]] = party;
    }
    for (size_t f = 0; f < problem_function_count(problem); f++) {
        const struct formula *formula = problem_function(problem, f);
        if (!colouring_involves(problem, f, party))
            continue;
        for (size_t name = 0; name < formula_name_count(formula); name++) {
            size_t other = problem_symbol(problem, formula, name)->party;
            if (other < party)
                taken_for[turns[other]] = party;
        }
    }
}

size_t colouring_assign(const struct problem *problem, size_t *turns)
{
    size_t count = 1, *taken_for = memory_array(problem->party_count + 1, sizeof *taken_for);
    turns[0] = 0;
    for (size_t party = 1; party < problem->party_count; party++) {
        mark_taken(problem, party, turns, taken_for);
        turns[party] = 0;
        while (taken_for[turns[party]] == party)
            turns[party]++;
        if (turns[party] == count)
            count++;
    }
    free(taken_for);
    return count;
}

/* The whole study as one nonlinear program: a block for each discipline, one for the links and one
 * for the system-wide formulas. A discipline that shares sensitivities has its block held here.
 * Any other keeps it on its own host, and a call that needs its answer is an inner exchange. */
#pragma once

#include "common/block/block.h"
#include "coordinator/method/scheme.h"

struct joint;

/* It keeps all that lasts in the method's record. */
struct joint *joint_create(struct method *method);
void joint_destroy(struct joint *joint);
/* Before the method is saved. */
void joint_store(struct joint *joint);

/* For a new one: takes the disciplines' blocks from an earlier one, and aims each at where it
 * stands. Only those that have changed are then evaluated. */
void joint_follow(struct joint *joint, const struct joint *earlier, const enum change *changes);

/* A round. BLOCK_COMPARE, BLOCK_FIT and BLOCK_APPRAISE evaluate models, so they are begun at the
 * end of one advance and received at the start of the next. Receiving comes before anything else in
 * that advance. It gives false if the call needs another round. */
void joint_begin_round(struct joint *joint, enum block_op op, union block_order order);
bool joint_receive(struct joint *joint, const struct reply *replies, struct block_report *report);

/* The scheme's own, while the joint problem is in use. */
bool joint_request(const struct joint *joint, size_t discipline, struct request *request);
bool joint_check_reply(const struct joint *joint, size_t discipline, const struct reply *reply,
                       struct error *error);
void joint_finish_request(const struct joint *joint, size_t discipline, struct request *request);

/* A call that has no answer, so that it costs no exchange. */
void joint_tell(struct joint *joint, enum block_op op, union block_order order);

/* Goes to the points that were compared. Gives whether there is a point for every block. */
bool joint_adopt(struct joint *joint);
/* Takes sizes and scales at the present point, and fills the progress but for its optimality. */
struct block_report joint_survey(struct joint *joint, bool is_kinked);

/* Builds a QP, solves it and gives the prediction. The order is BLOCK_MODEL's. */
struct block_report joint_solve(struct joint *joint, union block_order order,
                                struct qp_options options);

/* Between the progress's prices and the multipliers. */
void joint_report_prices(struct joint *joint);
void joint_take_prices(struct joint *joint);

/* Each number's size, at the last survey. */
void joint_sizes(const struct joint *joint, double *sizes);
/* One discipline's part in the last call that had an answer. */
const struct block_report *joint_part(const struct joint *joint, size_t discipline);
/* Of a link's element or a system-wide constraint's, after a survey: its scaled violation, and its
 * multiplier times its scale. */
void joint_row(const struct joint *joint, bool is_link, size_t index, double *violation,
               double *price);

/* Who gets in and who does not, with the real programs over CURVE. */
#include <criterion/criterion.h>
#include <signal.h>
#include <string.h>

#include "tests/support/access.h"
#include "tests/support/files.h"
#include "tests/support/process.h"

static const char *endpoint, *study;
static struct process coordinator;

static void set_up(void)
{
    authorize("aero", "aero");
    authorize("cost", "cost");
    coordinator = START("entente-coordinator", "--bind", "tcp://127.0.0.1:*", "--state",
                        scratch_path("state"), "--key", secret_key("hub"), "--authorized",
                        authorize("boss", "operators/boss"));
    await_text(coordinator.err_path, "listening on", 60);
    const char *bound = strstr(file_content(coordinator.err_path), "tcp://");
    endpoint = text("%.*s", (int)strcspn(bound, "\n"), bound);
    study = scratch_json(
        "study.json",
        "{'name':'wing','links':[{'target':'aero.x','response':'cost.x'}],'disciplines':{"
        "'aero':{'inputs':{'x':{'start':1}},'minimize':'(x - 2)^2','open':['x']},"
        "'cost':{'inputs':{'x':{'start':1}},'minimize':'(x - 4)^2','open':['x']}}}");
}

TestSuite(access, .init = set_up, .timeout = 200);

#define AS(name) "--connect", endpoint, "--key", secret_key(name), "--server-key", public_key("hub")

static struct process serve(const char *discipline, const char *key)
{
    return START("entente-worker", study, "--discipline", discipline, AS(key));
}

static void assert_refused(struct process command, const char *cause)
{
    cr_assert_neq(command.status, 0);
    cr_assert_str_empty(command.out);
    assert_contains(command.err, cause);
}

Test(access, wrong_keys_are_refused_with_the_reason_and_right_ones_solve)
{
    await_text(serve("aero", "stranger").err_path, "does not know this key", 60);
    await_text(serve("aero", "cost").err_path, "may serve \"cost\" only, not \"aero\"", 60);
    await_text(serve("aero", "boss").err_path, "is an operator's", 60);
    assert_refused(RUN("entente", "submit", study, AS("aero")), "not an operator's");
    assert_refused(RUN("entente", "status", AS("stranger")), "does not know this key");
    assert_refused(RUN("entente", "status", "--connect", endpoint), "requires keys");
    assert_refused(RUN("entente", "status", "--connect", endpoint, "--key", secret_key("boss"),
                       "--server-key", public_key("aero")),
                   "--server-key is not its public key");
    const char *logged = strstr(file_content(coordinator.err_path), "is not in");
    cr_assert(logged && !strstr(logged + 1, "is not in"), "a stranger is logged once");
    cr_assert_null(strstr(file_content(coordinator.err_path), "has connected"));

    serve("aero", "aero");
    serve("cost", "cost");
    struct process run = RUN("entente", "submit", study, "--wait", AS("boss"));
    cr_assert_eq(run.status, 0, "%s", run.err);
    assert_contains(run.err, "run 1");
}

Test(access, sighup_revokes_live_keys_and_admits_new_ones)
{
    struct process old = serve("aero", "aero");
    await_text(old.err_path, "serving aero", 60);
    struct process waiting = START("entente", "submit", study, "--wait", AS("boss"));
    await_text(waiting.err_path, "run 1", 60);

    authorize("successor", "aero");
    authorize("deputy", "operators/deputy");
    unauthorize("operators/boss");
    kill(coordinator.pid, SIGHUP);
    await_text(old.err_path, "its key has been revoked", 60);
    process_wait(&waiting, 60);
    assert_refused(waiting, "revoked");

    await_text(serve("cost", "cost").err_path, "serving cost", 60);
    assert_contains(RUN("entente", "status", "1", AS("deputy")).out, "queued");
    serve("aero", "successor");
    await_text(coordinator.err_path, "run 1 has ended: converged", 60);
    cr_assert_null(strstr(file_content(old.err_path), "taking part"));
}

/* entente-worker: serves one discipline to a coordinator. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/base/number.h"
#include "common/base/options.h"
#include "worker/adapters/python.h"
#include "worker/local/local.h"
#include "worker/model/evaluator.h"
#include "worker/session/restart.h"
#include "worker/session/session.h"
#include "worker/session/unloaded.h"

/* The least wait for a model in an outage. Whoever starts a single run is likely to be watching it.
 */
static const double PATIENCE_SECONDS = 3600, ONE_RUN_PATIENCE_SECONDS = 120;

static const struct flag flags[] = {
    {"connect", "ENDPOINT", "the coordinator: tcp://HOST:PORT or ipc://PATH", .is_required = true},
    {"discipline", "NAME",
     .help = "the discipline to take from a study, or the name under which a file serves"},
    {"key", "FILE", .help = "the team's secret key, from `entente keygen`"},
    {"server-key", "FILE", .help = "the coordinator's public key"},
    {"insecure", .help = "allow a coordinator on another host without keys"},
    {"state", "DIR",
     .help = "where to keep the cache of analyses, the folders of failed ones, final designs and "
             "a sealing key"},
    {"keep-designs", "AGE",
     .help = "delete its final designs in --state once they are this old: 365d, 12w. Without "
             "it, all are kept"},
    {"seal-key", "FILE",
     .help = "a secret of 16 bytes or more that seals the state which the coordinator holds for "
             "this team; give a standby the same one"},
    {"default-share", "LIST",
     "what a file without \"share\" grants: links, design, sensitivities or design,sensitivities",
     .fallback = "links"},
    {"one-run", .help = "it is started for a single run, as by `entente run`: the model is not "
                        "checked again as that begins"},
    {"quiet", .help = "log only warnings and errors"},
    {"verbose", .help = "log every task"},
    {0},
};

static const struct usage usage = {
    .name = "entente-worker",
    .operands = "FILE",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "Serve one team's discipline to an Entente coordinator.",
    .details = "FILE is a discipline file, or a study with --discipline. The worker runs only what "
               "that file names, and lets out only what its \"open\" and \"share\" allow.\n\n"
               "It dials out, so it needs no open port, and keeps trying until the coordinator is "
               "there. A second worker for the same discipline is a standby. SIGTERM or Ctrl-C "
               "stops it; a run then waits for its return. It exits with 2 if its flags, files or "
               "keys are bad, and with 75 if its model does not load or its disk is full.",
    .examples = "entente-worker aero.json --connect tcp://127.0.0.1:7340\n"
                "entente-worker study.json --discipline cost --connect ipc:///tmp/entente.sock\n"
                "entente-worker aero.json --connect tcp://hub.example.com:7340 --key "
                "aero.key_secret --server-key coordinator.key --state aero-state\n",
    .flags = {flags},
};

/* Not a signalfd: programs that analyses start would inherit the blocked signals. */
static int stop_descriptor = -1;

static void on_signal(int number)
{
    int before = errno;
    if (number != SIGPIPE)
        eventfd_write(stop_descriptor, 1);
    errno = before;
}

static bool catch_signals(struct error *error)
{
    struct sigaction hangup, action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    stop_descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (stop_descriptor < 0)
        return error_set(error, "cannot make a descriptor: %s", strerror(errno));
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGPIPE, &action, NULL);
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) /* as by nohup */
        sigaction(SIGHUP, &action, NULL);
    return true;
}

static bool parse_grants(const char *list, unsigned *grants)
{
    static const struct {
        const char *list;
        unsigned grants;
    } spellings[] = {
        {"links", 0},
        {"design", GRANT_DESIGN},
        {"sensitivities", GRANT_SENSITIVITIES},
        {"design,sensitivities", GRANT_DESIGN | GRANT_SENSITIVITIES},
        {"sensitivities,design", GRANT_DESIGN | GRANT_SENSITIVITIES},
    };
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        if (strcmp(list, spellings[i].list) == 0) {
            *grants = spellings[i].grants;
            return true;
        }
    }
    return false;
}

static bool load_team(const struct options *options, unsigned default_grants, struct team *team,
                      struct error *error)
{
    const char *path = options_operand(options, 0);
    team->state_directory = options_text(options, "state");
    team->path = path;
    team->serves_one_run = options_given(options, "one-run");
    team_watch_file(team);
    /* systemd unescapes an instance's hyphens to slashes, which no name has. */
    char *name = string_copy(options_text(options, "discipline"));
    for (char *slash = name; slash && (slash = strchr(slash, '/'));)
        *slash = '-';
    team->discipline = discipline_load_asking(path, name, python_describe, error);
    team->chosen_name = name && team->discipline ? team->discipline->name : NULL;
    free(name);
    if (!team->discipline)
        return false;
    if (options_given(options, "key") && !team->discipline->lists_open)
        return error_set(error,
                         "%s: a worker with keys needs \"open\", the list of the quantities that a "
                         "study may name, as in \"open\": [\"%s\"]",
                         path, team->discipline->variables[0].name);
    if (!team->discipline->states_share)
        team->discipline->grants = default_grants;
    /* `entente run` counts its workers' deaths itself. */
    restart_watch_library(team->discipline, team->serves_one_run ? NULL : team->state_directory);
    team->model = model_create(team->discipline, team->state_directory, error);
    /* A team's code may need a network, a mount or a licence that is not there yet. */
    error->is_transient = !team->model;
    if (team->model && model_evaluator(team->model))
        evaluator_serve(model_evaluator(team->model),
                        team->serves_one_run ? ONE_RUN_PATIENCE_SECONDS : PATIENCE_SECONDS);
    return team->model != NULL;
}

static bool make_seal(const struct options *options, const struct key *secret, struct team *team,
                      struct error *error)
{
    const struct seal_sources sources = {.key_file = options_text(options, "seal-key"),
                                         .state_directory = team->state_directory,
                                         .curve_secret = secret ? secret->text : NULL,
                                         .file_text = team->discipline->canonical};
    errno = 0;
    team->seal = seal_create(&sources, team->discipline->name, error);
    return team->seal || error_classify(error, errno);
}

/* False if the worker was told to stop meanwhile. From here on that signal ends it at once. */
static bool release_signals(void)
{
    eventfd_t count;
    signal(SIGTERM, SIG_DFL);
    signal(SIGINT, SIG_DFL);
    return eventfd_read(stop_descriptor, &count) != 0;
}

/* `earlier_name` is as restart_prepare gives it. */
static int serve(const struct options *options, unsigned default_grants, double design_lifetime,
                 const char *earlier_name)
{
    char *reload_as = NULL;
    log_show_times();
    struct error error = {0};
    struct team team = {.design_lifetime = design_lifetime};
    const struct dial_options where = dial_options_from(options);
    struct dialer *dialer = NULL;
    int status = STATUS_BAD_INPUT;
    /* The model comes first: it forks, which must precede ZeroMQ's threads and sockets. */
    bool is_loaded = load_team(options, default_grants, &team, &error);
    if (!is_loaded && !earlier_name)
        goto cleanup;
    if (!is_loaded)
        log_error("%s\nthe worker refuses runs until that is mended", error.text);
    dialer = dialer_create(&where, &error);
    if (!dialer || (is_loaded && !make_seal(options, dialer_secret_key(dialer), &team, &error)))
        goto cleanup;
    status = STATUS_FAILURE;
    if (!catch_signals(&error))
        goto cleanup;
    const char *name = is_loaded ? team.discipline->name : earlier_name;
    log_info("connecting to %s as %s", options_text(options, "connect"), name);
    enum session_end end = SESSION_STOPPED;
    if (is_loaded)
        end = session_run(&team, dialer, stop_descriptor, &error);
    else if (unloaded_wait(name, team.path, dialer, stop_descriptor))
        end = SESSION_EDITED;
    if (end == SESSION_EDITED) {
        reload_as = string_copy(name);
        status = STATUS_SUCCESS;
    }
    if (end == SESSION_STUCK) {
        log_warning("stopping, though an analysis has not returned");
        _exit(STATUS_SUCCESS);
    }
    if (end == SESSION_STOPPED) {
        log_info("stopped");
        status = STATUS_SUCCESS;
    }
cleanup:
    if (status == STATUS_BAD_INPUT && error.is_transient)
        status = STATUS_TRANSIENT;
    if (status != STATUS_SUCCESS)
        log_error("%s", error.text);
    dialer_destroy(dialer);
    seal_destroy(team.seal);
    model_destroy(team.model);
    fingerprint_destroy(team.file);
    discipline_destroy(team.discipline);
    if (reload_as && release_signals()) {
        restart_now(reload_as);
        status = STATUS_FAILURE;
    }
    free(reload_as);
    return status;
}

int main(int argc, char **argv)
{
    if (argc > 1 && local_wanted(argv[1]))
        return local_main(argc - 1, argv + 1);
    int status;
    unsigned default_grants;
    log_open(usage.name, LOG_LEVEL_INFO);
    struct options *options = options_parse(&usage, argc - 1, argv + 1, &status);
    if (!options)
        return status;
    if (options_given(options, "quiet") || options_given(options, "verbose"))
        log_open(usage.name, options_given(options, "quiet") ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG);
    const char *age = options_text(options, "keep-designs");
    double design_lifetime = 0;
    if (age && !(number_age(age, &design_lifetime) && design_lifetime > 0))
        status = options_refuse(
            options, "--keep-designs takes " NUMBER_AGE_FORM ", above 0, not \"%s\"", age);
    else if (age && !options_given(options, "state"))
        status = options_refuse(options, "--keep-designs needs --state, where designs are kept");
    else if (parse_grants(options_text(options, "default-share"), &default_grants))
        status = serve(options, default_grants, design_lifetime, restart_prepare(argv));
    else
        status = options_refuse(options, "--default-share takes links, design, sensitivities or "
                                         "design,sensitivities");
    options_destroy(options);
    return status;
}

/* Every kind of analysis, through `entente eval` and `entente check`. */
#include <criterion/criterion.h>
#include <dirent.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "tests/support/files.h"
#include "tests/support/lookup.h"
#include "tests/support/process.h"
#include "tests/support/rig.h"

static void use_scratch(void)
{
    mkdir(scratch_path("tmp"), 0700);
    setenv("TMPDIR", scratch_path("tmp"), 1);
    mkdir(scratch_path("mon équipe"), 0700);
}

TestSuite(analyses, .init = use_scratch);

static void team_file(const char *name, const char *content)
{
    chmod(scratch_write(text("mon équipe/%s", name), content), 0700);
}

/* A good model gives f = x * v[0] and g = [v[1], x + v[1]]. */
static const char *discipline(const char *analysis)
{
    return scratch_json("mon équipe/d.json",
                        text("{'name': 'd', 'inputs': {'x': {'upper': 5, 'start': 2},"
                             " 'v': {'start': [3, 4]}}, 'outputs': {'f': {}, 'g': {'size': 2}},"
                             " 'analysis': {%s}}",
                             analysis));
}

static const char *outputs_of(struct process eval)
{
    cr_assert_eq(eval.status, 0, "%s", eval.err);
    return lookup_print(lookup_parse(eval.out));
}

static void expect_good(const char *analysis)
{
    struct process eval = RUN("entente", "eval", discipline(analysis), "--json");
    cr_assert_str_eq(outputs_of(eval), "{\"outputs\":{\"f\":6,\"g\":[4,6]}}");
}

static const char *expect_failure(const char *analysis, int status, const char *message)
{
    struct process eval = RUN("entente", "eval", discipline(analysis));
    cr_assert_eq(eval.status, status, "%s", eval.err);
    cr_assert_str_empty(eval.out);
    assert_contains(eval.err, message);
    return eval.err;
}

static void expect_check(const char *path, int status, const char *message)
{
    struct process check = RUN("entente", "check", path);
    cr_assert_eq(check.status, status, "%s%s", check.out, check.err);
    assert_contains(check.out, message);
}

static size_t count_entries(const char *folder)
{
    size_t count = 0;
    DIR *directory = opendir(folder);
    for (struct dirent *entry; (entry = readdir(directory));)
        count += entry->d_name[0] != '.';
    closedir(directory);
    return count;
}

/* Waits for the end of the process whose id is in that file. */
static void await_end(const char *name)
{
    long pid = strtol(file_content(scratch_path(text("mon équipe/%s", name))), NULL, 10);
    cr_assert_gt(pid, 0);
    for (int polls = 0; polls < 3000; polls++) {
        const char *status = file_content(text("/proc/%ld/stat", pid));
        if (!status[0] || strstr(status, ") Z "))
            return;
        usleep(20000);
    }
    cr_assert_fail("process %ld is still there", pid);
}

Test(analyses, a_python_function_may_print_read_stdin_and_use_numpy)
{
    team_file("helper.py", "import os\nos.system('echo {}; cat')\n");
    team_file("model.py",
              "import helper, numpy as np\n"
              "def analyse(x, v):\n"
              "    print('{\"outputs\": {\"f\": 0, \"g\": [0, 0]}}', flush=True)\n"
              "    return {'f': np.float32(x * v[0]), 'g': (v * 0 + v[1]) + [0, x],\n"
              "            'extra': object(), 'derivatives': {\n"
              "                'f': {'x': v[0], 'v': (x, np.int64(0))},\n"
              "                'g': {'x': [0, 1], 'v': np.array([[0, 1], [0, 1]])}}}\n");
    expect_good("'python': 'model.py:analyse'");
    expect_check(discipline("'python': 'model.py:analyse'"), 0, "9 of the 9");
    cr_assert_eq(count_entries(scratch_path("mon équipe")), 3, "no __pycache__");
    cr_assert_eq(count_entries(scratch_path("tmp")), 0);
}

Test(analyses, python_mistakes_are_named)
{
    team_file("model.py", "def divide(x, v):\n    return {'f': x / 0}\n"
                          "def narrow(x): pass\n"
                          "def silent(**inputs): pass\n"
                          "def reader(x, v): open('table.csv')\n"
                          "def crash(x, v): __import__('os').abort()\n");
    team_file("broken.py", "import no_such_module\n");
    team_file("table.csv", "");
    const char *err = expect_failure("'python': 'model.py:divide'", 1,
                                     "d: the evaluation at x=2 v=3,4 failed: ZeroDivisionError");
    assert_contains(err, "line 2, in divide");
    cr_assert_null(strstr(err, "<string>"));
    expect_failure("'python': 'model.py:absent'", 2,
                   "no function \"absent\"; it has divide, narrow");
    expect_failure("'python': 'model.py:narrow'", 2, "must take the inputs x, v as keywords");
    expect_failure("'python': 'model.py:silent'", 1, "returned NoneType, not a dict");
    expect_failure("'python': 'model.py:reader'", 1,
                   "if it needs table.csv, list that in \"files\"");
    expect_failure("'python': 'model.py:crash'", 1, "ended by signal 6");
    err = expect_failure("'python': 'broken.py:f'", 2, "No module named 'no_such_module' in /");
    assert_contains(err, "\"interpreter\" chooses another");
}

#define ANSWER "echo '{\"outputs\": {\"f\": 6, \"g\": [4, 6]}}'\n"

Test(analyses, the_interpreter_can_be_chosen)
{
    team_file("model.py", "import os\n"
                          "def f(x, v): return {'f': os.environ['F'], 'g': v[1:] + [6]}\n");
    team_file("snake", "#!/bin/sh\nF=6 exec python3 \"$@\"\n");
    expect_good("'python': 'model.py:f', 'interpreter': ['env', 'F=6', 'python3']");
    setenv("ENTENTE_PYTHON", "./snake", 1);
    expect_good("'python': 'model.py:f'");
}

Test(analyses, a_program_gets_its_words_unsplit_its_files_and_its_request)
{
    mkdir(scratch_path("mon équipe/mesh"), 0700);
    team_file("mesh/nodes", "");
    team_file("big.dat", "");
    team_file("case.ini", "");
    team_file("run", "#!/bin/sh -e\n"
                     "test \"$1|$2|$3|$LAUNCHED\" = 'a b; $HOME *|case.ini|1.10|yes'\n"
                     "test -f case.ini -a -L big.dat -a -f \"$ENTENTE_DIRECTORY/run\"\n"
                     "echo spoilt >mesh/nodes\n"
                     "grep -qxF '{\"inputs\": {\"x\": 2.0, \"v\": [3.0, 4.0]}}'\n" ANSWER);
    expect_good("'command': ['./run', 'a b; $HOME *', 'case.ini', 1.10], 'files': ['mesh/'],"
                " 'linked_files': 'big.dat', 'launcher': ['env', 'LAUNCHED=yes']");
    cr_assert_str_empty(file_content(scratch_path("mon équipe/mesh/nodes")));
    cr_assert_eq(count_entries(scratch_path("mon équipe")), 5);
}

Test(analyses, a_failure_keeps_its_folder_and_quotes_stderr)
{
    team_file("run",
              "#!/bin/sh\n" ANSWER "touch clue; seq 5000 >&2; printf '\\033[2J' >&2; exit 3\n");
    const char *err = expect_failure("'command': ['run']", 1, "exited with status 3");
    assert_contains(err, "4999\n    5000\n    \\x1b[2J");
    const char *kept = strstr(err, "kept as ") + strlen("kept as ");
    kept = text("%.*s", (int)strcspn(kept, "\n"), kept);
    cr_assert_eq(access(text("%s/clue", kept), F_OK), 0);
    assert_contains(file_content(text("%s/entente.stdin", kept)), "\"x\": 2.0");

    team_file("run", "#!/bin/sh\r\n");
    expect_failure("'command': ['run']", 1, "ends in CRLF");
    team_file("run", "echo\n");
    expect_failure("'command': ['run']", 1, "needs a first line such as");
}

Test(analyses, only_so_many_failed_folders_are_kept)
{
    struct rig rig;
    rig_open(&rig,
             "{'inputs': {'x': {}}, 'outputs': {'f': {}},"
             " 'analysis': {'command': ['false'], 'retries': 30}}",
             scratch_path("state"));
    cr_assert_eq(rig_evaluate(&rig), MODEL_POINT_FAILED);
    rig_close(&rig);
    cr_assert_eq(count_entries(scratch_path("state")), 20);
}

Test(analyses, a_program_that_stays_is_started_again_only_when_it_dies_or_hangs)
{
    scratch_write("live.sh", "echo 'ready {'; echo >>\"$ENTENTE_DIRECTORY/starts\"\n"
                             "while read -r line; do case $line in\n"
                             "*' 1.0'*) echo '{\"error\": \"no\"}';;\n"
                             "*' 2.0'*) exit;;\n"
                             "*' 3.0'*) sleep 600;;\n"
                             "*' 4.0'*) echo '{\"error\": \"no licence\", \"fatal\": true}';;\n"
                             "*) seq 30000; printf '{\"outputs\":\\n{\"f\": 7}}';;\n"
                             "esac; done\n");
    struct rig rig;
    rig_open(&rig,
             "{'inputs': {'x': {}, 'wide': {'size': 9000, 'start': 0.123}}, 'outputs': {'f': {}},"
             " 'analysis': {'command': ['sh', 'live.sh'], 'format': 'json-lines', 'retries': 0}}",
             NULL);
    static const struct {
        double x;
        enum model_status status;
        size_t starts;
    } steps[] = {{9, MODEL_DONE, 1},         {1, MODEL_POINT_FAILED, 1}, {8, MODEL_DONE, 1},
                 {2, MODEL_POINT_FAILED, 1}, {7, MODEL_DONE, 2},         {3, MODEL_POINT_FAILED, 2},
                 {6, MODEL_DONE, 3},         {4, MODEL_FATAL, 3}};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        rig.values[0] = steps[i].x;
        rig.discipline->analysis->timeout = steps[i].x == 3 ? 0.1 : 0;
        cr_assert_eq(rig_evaluate(&rig), steps[i].status, "%zu: %s", i, rig.error.text);
        cr_assert_eq(strlen(file_content(scratch_path("starts"))), steps[i].starts);
    }
    rig_close(&rig);
}

#define DAKOTA_MODEL                                                                             \
    "awk '$2 == \"x\" { x = $1 } $2 == \"v_1\" { a = $1 } $2 == \"v_2\" { b = $1 }\n"            \
    "  $2 == \"ASV_1:f\" { asv = $1 } END { OFMT = \"%.17g\"; print x * a, \"f\"; print b, x + " \
    "b\n"                                                                                        \
    "  if (asv == 3) print \"[\", a, x, \"0 ] [ 0 0 1 ] [ 1 0 1 ]\" }' "

Test(analyses, dakota_drivers_run_unchanged)
{
    team_file("plain", "#!/bin/sh\n" DAKOTA_MODEL "$2 >$3; exit $1\n");
    team_file("marks", "#!/bin/sh\ntest $# = 2 && " DAKOTA_MODEL "${2#--in=} >$1\n");
    team_file("fixed", "#!/bin/sh\n" DAKOTA_MODEL "$DAKOTA_PARAMETERS_FILE >answer\n");
    expect_good("'command': ['./plain', '1'], 'format': 'dakota'");
    expect_good("'command': ['./marks', '{RESULTS}', '--in={PARAMETERS}'], 'format': 'dakota'");
    expect_good("'command': ['./fixed'], 'format': 'dakota', 'results_file': 'answer'");
    expect_failure("'command': ['./plain', '255'], 'format': 'dakota'", 1, "status 255");
    expect_check(discipline("'command': ['./plain', '0'], 'format': 'dakota', 'derivatives': true"),
                 0, "9 of the 9");
}

Test(analyses, a_dakota_driver_that_was_killed_has_no_answer)
{
    team_file("cut", "#!/bin/sh\necho 6 4 6 >$3; exit $1\n");
    expect_good("'command': ['./cut', '139'], 'format': 'dakota'");
    expect_failure("'command': ['./cut', '139'], 'format': 'dakota', 'launcher': 'env'", 1,
                   "signal 11");
    expect_failure("'command': ['./cut', '137'], 'format': 'dakota'", 1, "signal 9");
    expect_failure("'command': ['./cut', '253'], 'format': 'dakota'", 1, "out of memory");
}

Test(analyses, a_dakota_driver_finds_its_helpers_by_their_bare_names)
{
    team_file("beside", "#!/bin/sh\necho 6\n");
    team_file("driver", "#!/bin/sh\nprintf '#!/bin/sh\\necho $1' >made; chmod +x made\n"
                        "(beside; made 4; cd /; made 6) >$2\n");
    expect_good("'command': ['./driver'], 'format': 'dakota'");
}

Test(analyses, a_driver_that_leaves_its_solver_running_is_told_to_wait)
{
    team_file("driver", "#!/bin/sh\n(sleep 600; echo 6 4 6 >$2) &\n");
    expect_failure("'command': ['./driver'], 'format': 'dakota'", 1, "make it wait");
    const char *said = expect_failure("'command': ['true'], 'format': 'dakota'", 1, "no file");
    cr_assert_null(strstr(said, "make it wait"));
}

Test(analyses, the_file_chooses_among_lines_that_could_be_the_answer)
{
    team_file("box", "#!/bin/sh\necho $1; echo $2\n");
    const char *box = "'command': ['./box', '1 1 1', '6 4 6'], 'format': 'nomad'";
    expect_good(box);
    assert_contains(RUN("entente", "eval", discipline(box)).err, "NOMAD takes the first");
    cr_assert_str_empty(RUN("entente", "eval", discipline(text("%s, 'answer': 'last'", box))).err);
    expect_good("'command': ['./box', '6 4 6', '1 1 1'], 'format': 'nomad', 'answer': 'first'");
}

Test(analyses, a_huge_round_number_marks_a_bad_point)
{
    team_file("box", "#!/bin/sh\necho 6 $1 6\n");
    static const struct {
        const char *printed, *keys;
        int status;
    } cases[] = {{"1e20", "", 1},
                 {"-1.0D+30", "", 1},
                 {"1.79769e308", "", 1},
                 {"2.5e22", "", 0},
                 {"1e20", ", 'failure_above': 1e99", 0},
                 {"-9999", ", 'failure_above': 9999", 1}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct process eval = RUN("entente", "eval",
                                  discipline(text("'command': ['./box', '%s'], 'format': 'nomad'%s",
                                                  cases[i].printed, cases[i].keys)));
        cr_assert_eq(eval.status, cases[i].status, "%s", cases[i].printed);
        assert_contains(eval.err, cases[i].status ? "marks a bad point" : "");
    }
}

static struct process eval_constant(const char *more, const char *analysis)
{
    return RUN(
        "entente", "eval",
        scratch_json("mon équipe/n.json", text("{'inputs': {'n': {'lower': 4, 'upper': 4%s}},"
                                               " 'outputs': {'f': {}}, 'analysis': {%s}}",
                                               more, analysis)));
}

Test(analyses, a_whole_constant_arrives_whole)
{
    team_file("box", "#!/bin/sh\ntest $(cat \"$1\") -eq 4 && echo 1\n");
    team_file("driver", "#!/bin/sh\ngrep -q ' 4 n$' $1 && echo 1 >$2\n");
    team_file("count.py", "def analyse(n): return {'f': len(range(n))}\n"
                          "def repeat(n): return {'f': len([0] * n)}\n"
                          "def pick(n): return {'f': [1, 2, 3, 4, 5][n]}\n");
    team_file("deck", "#!/bin/sh\ntest $1 -eq 4 && echo f = 1\n");
    cr_assert_eq(eval_constant("", "'command': ['./box'], 'format': 'nomad'").status, 0);
    cr_assert_eq(eval_constant("", "'command': ['./driver'], 'format': 'dakota'").status, 0);
    static const char *const need_telling[] = {
        "'python': 'count.py:analyse'", "'python': 'count.py:repeat'", "'python': 'count.py:pick'",
        "'command': ['./deck', '{{n}}'], 'format': 'template'"};
    for (size_t i = 0; i < COUNT_OF(need_telling); i++) {
        assert_contains(eval_constant("", need_telling[i]).err,
                        "needs n as a whole number, give that input \"integer\": true");
        cr_assert_eq(eval_constant(", 'integer': true", need_telling[i]).status, 0);
    }
}

Test(analyses, a_library_whose_jacobian_is_too_large_is_refused)
{
    static const char *const keys[] = {", 'derivatives': true",
                                       ", 'derivatives': true, 'isolate': true"};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        assert_contains(
            RUN("entente", "eval", scratch_json("s.json", rig_shape("overgrown", keys[i]))).err,
            "Jacobian of 6 numbers or more, where the discipline file has 2 by 2");
}

Test(analyses, nomad_black_boxes_run_unchanged)
{
    team_file("box", "#!/bin/sh\ncd /; awk '{ print $1 * $2, $3, $1 + $3 }' \"$2\"; exit $1\n");
    team_file("filed", "#!/bin/sh\necho 0 0 0; echo 6 4 6 | iconv -t UTF-16 >\"$1.output\"\n");
    expect_good("'command': ['./box', '0'], 'format': 'nomad'");
    expect_good("'command': ['./filed'], 'format': 'nomad'");
    expect_failure("'command': ['./box', '1'], 'format': 'nomad'", 1, "exited with status 1");
}

Test(analyses, templates_fill_decks_and_arguments_however_they_were_saved)
{
    static const char wide[] = "\xff\xfe{\0{\0v\0}\0}\0\r\0\n\0";
    FILE *file = fopen(scratch_path("mon équipe/wide.in"), "we");
    fwrite(wide, 1, sizeof wide - 1, file);
    fclose(file);
    team_file("marked.in", "\xef\xbb\xbf{{v}}\r\n");
    team_file(
        "solve",
        "#!/bin/sh\ngrep -qx '3.0 4.0' in/deck || exit\n"
        "awk -v $1 '{ print \"f =\", x * $1; print \"G\\n1\", $2 \"\\n2\", x + $2 >\"out\" }'\n");
    for (int i = 0; i < 2; i++)
        expect_good(
            text("'command': ['./solve', 'x={{x}}'], 'format': 'template', 'stdin': 'in/deck',"
                 " 'launcher': 'env', 'templates': {'in/deck': '%s.in'}, 'outputs': {'g':"
                 " {'file': 'out', 'after': 'G', 'line': 1, 'skip': 1, 'stride': 2}}",
                 i ? "wide" : "marked"));
}

Test(analyses, nothing_outlives_a_timeout_an_exit_or_a_killed_worker)
{
    team_file("run", "#!/bin/sh\n(trap '' TERM; exec sleep 600) &\n"
                     "echo $! >\"$ENTENTE_DIRECTORY/$1\"\n"
                     "test $1 = exit || wait\n" ANSWER);
    expect_good("'command': ['./run', 'exit']");
    await_end("exit");

    struct process eval = START("entente", "eval", discipline("'command': ['./run', 'killed']"));
    await_text(scratch_path("mon équipe/killed"), "\n", 60);
    process_stop(&eval, SIGKILL);
    expect_failure("'command': ['./run', 'late'], 'timeout': 2", 1, "timeout of 2 s");
    await_end("late");
    await_end("killed");
    for (int polls = 0; count_entries(scratch_path("tmp")) > 1 && polls < 3000; polls++)
        usleep(20000);
    cr_assert_eq(count_entries(scratch_path("tmp")), 1, "only the timeout's folder stays");
}

Test(analyses, an_isolated_library_may_crash_or_hang)
{
    static const struct {
        const char *keys, *input, *message;
    } cases[] = {
        {", 'isolate': true", "x=1", "ended by signal 6"},
        {", 'timeout': 0.2", "x=2", "timeout of 0.2 s"},
        {", 'parallel': 2", "x=3", "the output g is not a number"},
        {"", "x=3", "the output g is not a number"},
        {", 'isolate': true", "x=4", "failed: xxxx"},
        {"", "x=4", "failed: xxxx"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct process eval =
            RUN("entente", "eval", scratch_json("s.json", rig_shape("unruly", cases[i].keys)),
                cases[i].input);
        cr_assert_eq(eval.status, 1, "%s", eval.err);
        assert_contains(eval.err, cases[i].message);
    }
    const char *direct = scratch_json("direct.json", rig_shape("unruly", ""));
    const char *isolated = scratch_json("apart.json", rig_shape("unruly", ", 'isolate': true"));
    cr_assert_str_eq(outputs_of(RUN("entente", "eval", direct, "--json")),
                     outputs_of(RUN("entente", "eval", isolated, "--json")));
    expect_check(scratch_json("s.json", rig_shape("exact", ", 'parallel': 2, 'derivatives': true")),
                 0, "4 of the 4");
}

Test(analyses, check_finds_wrong_derivatives_few_digits_and_outputs_that_never_change)
{
    expect_check(scratch_json("s.json", rig_shape("wrong_slope", ", 'derivatives': true")), 1,
                 "wrong: d(g)/d(y) is given as 0.469906, but differences give 0.465254");
    expect_check(scratch_json("s.json", rig_shape("half_exact", ", 'derivatives': true")), 0,
                 "it leaves out 2");
    setenv("SHAPE", "6", 1);
    expect_check(scratch_json("s.json", rig_shape("rounded", "")), 0, "about 6 digits");
    setenv("SHAPE", "1e-8", 1);
    expect_check(scratch_json("s.json", rig_shape("noisy", "")), 0, "digits; a run fits its steps");
    team_file("run", "#!/bin/sh\n" ANSWER);
    expect_check(discipline("'command': ['./run']"), 1, "do not change with the inputs");
}

Test(analyses, eval_takes_inputs_in_every_form)
{
    const char *path = scratch_json(
        "e.json", "{'name': 'e', 'inputs': {'x': {'upper': 5, 'start': 2}, 'v': {'start': [3, 4]}},"
                  " 'outputs': {'y': {'formula': 'x * v'}}}");
    const char *plain = scratch_json("plain.json", "\xef\xbb\xbf{'v': ['1', 2,], // mine\r\n}");
    const char *result =
        scratch_json("result.json", "{'disciplines': {'e': {'inputs': {'x': 1}}}}");
    const struct {
        const char *first, *second, *wanted;
    } good[] =
        {
            {"x=1", "v=1,2", "[1,2]"},     {"x=-1e1", "v=[ 1, 2 ]", "[-10,-20]"},
            {"v=5", "v[1]=.5", "[10,1]"},  {"x=3", text("--inputs=%s", plain), "[3,6]"},
            {"--inputs", result, "[3,4]"},
        },
      bad[] = {
          {"x=1", "X=1", "did you mean \"x\"?"},
          {"x=1", "y=1", "is an output"},
          {"x=1", "v=1,2,3", "takes 2 numbers, not 3"},
          {"x=1", "x=1,5", "takes 1 number, not 2"},
          {"x=1", "v=1,", "\"\" is not a finite number"},
          {"x=1", "x=nan", "not a finite number"},
          {"x=1", "v[2]=1", "from [0] to [1]"},
          {"x=1", "x", "NAME=VALUE"},
          {"--inputs", scratch_json("bad.json", "{'inputs': {\n'w': 1}}"),
           "bad.json:2:1: e has no"},
      };
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        struct process eval = RUN("entente", "eval", path, good[i].first, good[i].second, "--json");
        assert_contains(outputs_of(eval), good[i].wanted);
    }
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        struct process eval = RUN("entente", "eval", path, bad[i].first, bad[i].second);
        cr_assert_eq(eval.status, 2);
        assert_contains(eval.err, bad[i].wanted);
    }
    struct process outside = RUN("entente", "eval", path, "x=10");
    cr_assert_eq(outside.status, 0);
    assert_contains(outside.err, "outside the bounds");
    assert_contains(outside.out, "30 40");
}

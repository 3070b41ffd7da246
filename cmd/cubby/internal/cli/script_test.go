package cli_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

const serverKey = "the-server-key-of-these-tests"

// TestScripts runs testdata/*.txtar with the real binary against a real server.
// Each script is the user alice of a tenant with the script's name.
func TestScripts(t *testing.T) {
	t.Parallel()
	server := servertest.Start(t, servertest.Options{Key: serverKey})
	binary := servertest.Binary(t)
	testscript.Run(t, testscript.Params{
		Dir:      "testdata",
		Deadline: time.Now().Add(5 * servertest.Patience),
		Setup: func(env *testscript.Env) error {
			env.Setenv("PATH", filepath.Dir(binary)+string(os.PathListSeparator)+env.Getenv("PATH"))
			env.Setenv("XDG_CACHE_HOME", filepath.Join(env.WorkDir, ".cache"))
			env.Setenv("CUBBY_URL", server.URL)
			env.Setenv("CUBBY_API_KEY", serverKey)
			env.Setenv("CUBBY_TENANT", strings.TrimPrefix(filepath.Base(env.WorkDir), "script-"))
			env.Setenv("CUBBY_USER", "alice")
			env.Setenv("ABSENT", "00000000-0000-4000-8000-000000000000")
			env.Setenv("ESC", "\x1b")
			env.Setenv("CSI", "\u009b")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "keep": keep, "fetch": fetch},
	})
}

// exits CODE PROGRAM ARG... runs a program that must exit with this code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := err.(interface{ ExitCode() int }); ok {
		code = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("the exit code is %d, want %s", code, args[0])
	}
}

// keep NAME [PATTERN] sets a variable to the first word of the last output, or
// to the pattern's first group.
func keep(ts *testscript.TestScript, _ bool, args []string) {
	pattern := append(args, `(\S+)`)[1]
	match := regexp.MustCompile("(?m)" + pattern).FindStringSubmatch(ts.ReadFile("stdout"))
	if match == nil {
		ts.Fatalf("the output does not match %s", pattern)
	}
	ts.Setenv(args[0], match[1])
}

// fetch METHOD URL [BODY] prints the status, disposition and body that anyone gets.
func fetch(ts *testscript.TestScript, _ bool, args []string) {
	response, err := servertest.NewClient("").As("", "").Try(args[0], args[1], append(args, "")[2])
	ts.Check(err)
	_, err = ts.Stdout().Write([]byte(strconv.Itoa(response.Status) + " " + response.Header.Get("Content-Disposition") + "\n" + response.Body))
	ts.Check(err)
}

package main

import (
	"bytes"
	"errors"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/billd/billd/internal/pgtest"
)

// TestMain also puts billd on the PATH, for tests that need it as a process.
func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"billd": main}) }

// runOn runs a command in this process, and fails the test unless it exits 0.
func runOn(t testing.TB, url string, args ...string) string {
	t.Helper()
	var out, errOut bytes.Buffer
	if status := execute(t.Context(), append([]string{"--database-url", url}, args...), strings.NewReader(""), &out, &errOut); status != exitDone {
		t.Fatalf("billd %s: exit %d: %s%s", strings.Join(args, " "), status, &out, &errOut)
	}
	return out.String()
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/scripts",
		Setup: func(env *testscript.Env) error {
			env.Setenv("BILLD_DATABASE_URL", pgtest.URL(t))
			env.Setenv("BILLD_DATA_DIR", env.WorkDir+"/data")
			return nil
		},
		// "exits N ARGS..." runs billd and checks its exit status.
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": func(ts *testscript.TestScript, _ bool, args []string) {
			status := 0
			if exit, ok := errors.AsType[*exec.ExitError](ts.Exec("billd", args[1:]...)); ok {
				status = exit.ExitCode()
			}
			if strconv.Itoa(status) != args[0] {
				ts.Fatalf("exit status %d, want %s", status, args[0])
			}
		}},
	})
}

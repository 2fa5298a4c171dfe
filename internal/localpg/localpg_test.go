package localpg

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
)

// TestLifecycle takes one awkwardly placed database through many commands.
func TestLifecycle(t *testing.T) {
	t.Parallel()
	closed := t.TempDir()
	check(t, os.Chmod(closed, 0o700))
	dir := filepath.Join(closed, `it's a "long", $odd`, strings.Repeat("path ", 25)+"end")
	const rows = "select count(*) from calls"
	step := func(name string, f func(t *testing.T)) {
		if !t.Run(name, f) {
			t.FailNow()
		}
	}

	step("commands racing to be first share a server and the last stops it", func(t *testing.T) {
		commands := []command{startCommand(t, dir), startCommand(t, dir), startCommand(t, dir)}
		urls := []string{commands[0].url(t), commands[1].url(t), commands[2].url(t)}
		expect(t, urls[0], "create table calls as select generate_series(1, 3)", "")
		pid := postmaster(t, dir)
		for i, c := range commands {
			expect(t, urls[i], rows, "3")
			check(t, c.finish())
		}
		if alive(pid) {
			t.Error("the server outlived the last command")
		}
		if mode := must(os.Stat(closed))(t).Mode().Perm(); mode != 0o700 {
			t.Errorf("the folder above the data now has mode %o", mode)
		}
	})

	step("Ctrl-C of the command that started the server leaves it to another", func(t *testing.T) {
		first := startCommand(t, dir)
		t.Cleanup(removeSocketLink(t, first.url(t)))
		_, url := openServer(t, Options{Dir: dir})
		pid := postmaster(t, dir)
		check(t, syscall.Kill(-first.Process.Pid, syscall.SIGINT))
		_ = first.finish()
		expect(t, url, rows, "3")
		if postmaster(t, dir) != pid {
			t.Error("the server was restarted")
		}
		for name, want := range map[string]string{
			"fsync": "on", "synchronous_commit": "on", "full_page_writes": "on", "listen_addresses": "", "server_encoding": "UTF8",
		} {
			expect(t, url, "show "+name, want)
		}
		expect(t, url, "select datcollate from pg_database where datname = 'billd'", "C")
	})

	step("kill -9 of the last command stops the server", func(t *testing.T) {
		c := startCommand(t, dir)
		url := c.url(t)
		t.Cleanup(removeSocketLink(t, url))
		expect(t, url, "insert into calls values (4)", "")
		pid := postmaster(t, dir)
		check(t, c.Process.Kill())
		eventually(t, "the server stops", func() bool { return !alive(pid) })
	})

	step("a running command gets its server back after kill -9", func(t *testing.T) {
		_, url := openServer(t, Options{Dir: dir})
		expect(t, url, "insert into calls values (5)", "")
		for _, withKeeper := range []bool{false, true} {
			old := postmaster(t, dir)
			if withKeeper {
				// The keeper leads the server's process group.
				check(t, syscall.Kill(-must(syscall.Getpgid(old))(t), syscall.SIGKILL))
			} else {
				check(t, syscall.Kill(old, syscall.SIGKILL))
			}
			eventually(t, "a new server answers", func() bool {
				_, err := query(t.Context(), url, rows)
				return err == nil && postmaster(t, dir) != old
			})
			expect(t, url, rows, "5")
		}
	})

	step("all is killed and the server's id passes to a living process", func(t *testing.T) {
		c := startCommand(t, dir)
		url := c.url(t)
		t.Cleanup(removeSocketLink(t, url))
		expect(t, url, "insert into calls values (6)", "")
		h, pid := home(filepath.Join(dir, "postgres")), postmaster(t, dir)
		check(t, c.Process.Signal(syscall.SIGSTOP))
		check(t, syscall.Kill(-must(syscall.Getpgid(pid))(t), syscall.SIGKILL))
		check(t, c.Process.Kill())
		_ = c.finish()
		must(waitLock(t.Context(), h.serverLock(), exclusive))(t).release()

		heir := must(serverAccount())(t).command(t.Context(), "sleep", "600")
		check(t, heir.Start())
		t.Cleanup(func() { _ = heir.Wait() })
		for _, path := range []string{h.serverLock(), h.data() + "/postmaster.pid", h.socketDir() + "/" + socketName + ".lock"} {
			text := bytes.Replace(must(os.ReadFile(path))(t), []byte(strconv.Itoa(pid)), []byte(strconv.Itoa(heir.Process.Pid)), 1)
			check(t, os.WriteFile(path, text, 0o600))
		}
		_, url = openServer(t, Options{Dir: dir})
		expect(t, url, rows, "6")
	})

	step("a server that cannot start says why", func(t *testing.T) {
		conf := filepath.Join(dir, "postgres/cluster/data/postgresql.auto.conf")
		check(t, os.WriteFile(conf, []byte("no_such_setting = 1\n"), 0o600))
		_, err := open(t.Context(), Options{Dir: dir}, testSource())
		expectError(t, err, "did not start", "no_such_setting")
	})
}

// removeSocketLink tidies up after a command that is about to be killed.
func removeSocketLink(t *testing.T, url string) func() {
	link := parseURL(t, url).Host
	return func() {
		os.Remove(link)
		os.Remove(filepath.Dir(link))
	}
}

func expectError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("error = %v, want it to mention %q", err, part)
		}
	}
}

func credentialOf(t *testing.T, u *user.User) *syscall.SysProcAttr {
	uid, gid := must(strconv.Atoi(u.Uid))(t), must(strconv.Atoi(u.Gid))(t)
	return &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}}
}

func TestClosedToOthers(t *testing.T) {
	t.Parallel()
	dir := publicDir(t)
	_, url := openServer(t, Options{Dir: dir})
	socket := filepath.Join(parseURL(t, url).Host, socketName)
	for _, path := range []string{socket, filepath.Dir(socket)} {
		if mode := must(os.Stat(path))(t).Mode().Perm(); mode != 0o700 {
			t.Errorf("%s has mode %o, want 700", path, mode)
		}
	}
	if os.Geteuid() != 0 || runtime.GOOS != "linux" {
		return // Only root can act as someone else.
	}
	// Another process of the server's own account has the best chance.
	neighbour := must(user.LookupId(strconv.Itoa(ownerOf(must(os.Stat(socket))(t)))))(t)
	for path, want := range map[string]bool{
		dir:    true,
		socket: false,
		fmt.Sprintf("/proc/%d/cwd/PG_VERSION", postmaster(t, dir)): false,
	} {
		must(os.Stat(path))(t)
		cmd := exec.Command("test", "-e", path)
		cmd.SysProcAttr = credentialOf(t, neighbour)
		if got := cmd.Run() == nil; got != want {
			t.Errorf("%s can see %s: %t, want %t", neighbour.Username, path, got, want)
		}
	}

	theirs := publicDir(t)
	check(t, os.Mkdir(filepath.Join(theirs, "postgres"), 0o700))
	check(t, os.Chown(filepath.Join(theirs, "postgres"), must(strconv.Atoi(neighbour.Uid))(t), -1))
	_, err := open(t.Context(), Options{Dir: theirs}, testSource())
	expectError(t, err, "belongs to user "+neighbour.Username)
}

// TestAsOrdinaryUser repeats the tests that depend on the user, as nobody.
func TestAsOrdinaryUser(t *testing.T) {
	if os.Geteuid() != 0 {
		return // They have just run as one.
	}
	t.Parallel()
	program := filepath.Join(publicDir(t), "localpg.test")
	check(t, exec.Command("install", "-m", "755", must(os.Executable())(t), program).Run())
	cmd := exec.Command(program, "-test.v", "-test.run=^Test(Lifecycle|ClosedToOthers|FetchedBinariesRun)$")
	cmd.Dir, cmd.Env = "/", []string{"PATH=" + testBin + ":/usr/bin:/bin"}
	cmd.SysProcAttr = credentialOf(t, must(user.Lookup("nobody"))(t))
	if out, err := cmd.CombinedOutput(); err != nil || !bytes.Contains(out, []byte("--- PASS: TestLifecycle ")) {
		t.Fatalf("%v\n%s", err, out)
	}
}

func TestDatabases(t *testing.T) {
	t.Parallel()
	s, url := openServer(t, Options{Dir: t.TempDir(), Throwaway: true})
	var racers sync.WaitGroup
	for range 8 {
		racers.Go(func() {
			if _, err := s.URL(t.Context(), "Raced-1"); err != nil {
				t.Error(err)
			}
		})
	}
	racers.Wait()
	const count = "select count(*) from pg_database where datname = 'Raced-1'"
	expect(t, url, count, "1")
	for range 2 {
		check(t, s.Drop(t.Context(), "Raced-1"))
		expect(t, url, count, "0")
	}
	for _, name := range []string{"", `a"b`, "a?host=b", strings.Repeat("a", 64)} {
		_, err := s.URL(t.Context(), name)
		expectError(t, err, "1 to 63")
	}

	check(t, s.Close())
	if _, err := os.Stat(s.home.cluster()); !os.IsNotExist(err) {
		t.Errorf("throwaway data after Close: %v, want it gone", err)
	}
}

func TestDefaultDir(t *testing.T) {
	t.Setenv("HOME", "/home/clerk")
	inHome := "/home/clerk/.local/share/billd"
	if runtime.GOOS == "darwin" {
		inHome = "/home/clerk/Library/Application Support/billd"
	}
	for xdg, want := range map[string]string{"": inHome, "relative": inHome, "/srv/data": "/srv/data/billd"} {
		t.Setenv("XDG_DATA_HOME", xdg)
		if got := must(DefaultDir())(t); got != want {
			t.Errorf("with XDG_DATA_HOME=%q: %s, want %s", xdg, got, want)
		}
	}
}

// BenchmarkStartStop is what a lone command pays for its database.
func BenchmarkStartStop(b *testing.B) {
	opts := Options{Dir: b.TempDir()}
	cycle := func() {
		s, err := open(b.Context(), opts, testSource())
		if err == nil {
			err = s.Close()
		}
		if err != nil {
			b.Fatal(err)
		}
	}
	cycle() // Creates the data.
	for b.Loop() {
		cycle()
	}
}

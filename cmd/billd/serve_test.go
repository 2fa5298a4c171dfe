package main

import (
	"bufio"
	"encoding/json"
	"io"
	"net/http"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/pflag"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/pgtest"
)

func TestEveryDaemonFlagIsASetting(t *testing.T) {
	a := &app{}
	for _, flags := range []*pflag.FlagSet{a.serveCommand().Flags(), a.workerCommand().Flags()} {
		flags.VisitAll(func(flag *pflag.Flag) {
			if !isSetting(flag) {
				t.Errorf("--%s is not a setting", flag.Name)
			}
		})
	}
}

// startDaemon runs billd until it logs a message. stop sends SIGTERM, requires exit status 0, and returns the rest of the log.
func startDaemon(t *testing.T, url, message string, args ...string) (address string, stop func() string) {
	cmd := exec.CommandContext(t.Context(), "billd", args...)
	cmd.Env = append(cmd.Environ(), "BILLD_DATABASE_URL="+url, "BILLD_LOG_FORMAT=json", "BILLD_LISTEN=127.0.0.1:0", "BILLD_SCHEDULE=off")
	log := bufio.NewReader(billtest.Must(cmd.StderrPipe())(t))
	billtest.Check(t, cmd.Start())
	var entry struct{ Msg, URL string }
	for entry.Msg != message {
		if line, _ := log.ReadBytes('\n'); json.Unmarshal(line, &entry) != nil {
			t.Fatalf("billd logged %q", line)
		}
	}
	return entry.URL, func() string {
		billtest.Check(t, cmd.Process.Signal(syscall.SIGTERM))
		rest := billtest.Must(io.ReadAll(log))(t)
		if err := cmd.Wait(); err != nil {
			t.Fatalf("%v: %s", err, rest)
		}
		return string(rest)
	}
}

func TestServeAndWorker(t *testing.T) {
	books := billtest.Open(t, pgtest.URL(t))
	books.Import(importer.Accounts, "account,name,tariff", "A1,Ada & <Co>,rrv")
	books.Import(importer.Services, "service,account,product,start", "S1,A1,mts,2025-01-20")
	_, stopWorker := startDaemon(t, books.URL, "working", "worker")
	books.Run("2025-01")
	stopWorker()

	token := strings.TrimSuffix(runOn(t, books.URL, "token", "create", "test", "--role", "viewer"), "\n")
	address, stop := startDaemon(t, books.URL, "listening", "serve")
	req := billtest.Must(http.NewRequest(http.MethodGet, address+"/v1/invoices/RRV-000001", nil))(t)
	req.Header.Set("Authorization", "Bearer "+token)
	res, err := http.DefaultClient.Do(req)
	billtest.Check(t, err)
	defer res.Body.Close()
	if got, want := string(billtest.Must(io.ReadAll(res.Body))(t)), runOn(t, books.URL, "invoices", "2025-01", "--json"); got != want {
		t.Errorf("the API gives\n%s\nand the command\n%s", got, want)
	}
	if log := stop(); !strings.Contains(log, `"path":"/v1/invoices/RRV-000001","status":200`) || strings.Contains(log, token) {
		t.Errorf("the log: %s", log)
	}
}

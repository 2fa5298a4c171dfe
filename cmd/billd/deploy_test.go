package main

import (
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const deployDir = "../../deploy/"

// loadSettings gives billd serve a settings file, without starting it, and returns the values it took.
func loadSettings(s site, path string) map[string]string {
	s.Helper()
	a := &app{}
	root := a.rootCommand()
	serve, _, err := root.Find([]string{"serve"})
	s.check(err)
	s.check(serve.ParseFlags([]string{"--config", path}))
	s.check(a.applySettings(serve))
	values := map[string]string{}
	for key, flag := range allSettings(root) {
		values[key] = serve.Flag(flag.Name).Value.String()
	}
	return values
}

func TestExampleConfigurationHasEverySettingAndLoads(t *testing.T) {
	s, known := site{T: t}, allSettings((&app{}).rootCommand())
	for _, flag := range known {
		t.Setenv(variableOf(flag.Name), "")
		t.Setenv(variableOf(flag.Name)+"_FILE", "")
	}
	// A mapping is read as its setting is.
	mapping := s.file("switch.yaml", []byte("columns:\n  start: Start\n  seconds: Seconds\n  from: From\n"))
	example := strings.Replace(string(s.read(deployDir+"billd.yaml")), "/etc/billd/switch.yaml", mapping, 1)
	settingLine := regexp.MustCompile(`(?m)^#(\w+): (.*)$`)
	shown := map[string]string{}
	for _, line := range settingLine.FindAllStringSubmatch(example, -1) {
		if shown[line[1]] = line[2]; strings.HasPrefix(line[2], `"`) {
			shown[line[1]], _ = strconv.Unquote(line[2])
		}
	}
	if got, want := slices.Sorted(maps.Keys(shown)), slices.Sorted(maps.Keys(known)); !slices.Equal(got, want) {
		t.Fatalf("deploy/billd.yaml has\n%v, but the settings are\n%v", got, want)
	}

	asShipped := loadSettings(s, deployDir+"billd.yaml")
	allInUse := loadSettings(s, s.file("billd.yaml", []byte(settingLine.ReplaceAllString(example, "$1: $2"))))
	for key, flag := range known {
		if asShipped[key] != flag.DefValue || allInUse[key] != shown[key] || flag.DefValue != "" && shown[key] != flag.DefValue {
			t.Errorf("%s: the default is %q and the file shows %q; it loads as %q, or with no # as %q", key, flag.DefValue, shown[key], asShipped[key], allInUse[key])
		}
	}
}

func TestDeployFilesNameRealSettings(t *testing.T) {
	s, variables := site{T: t}, []string{"BILLD_CONFIG"}
	for _, flag := range allSettings((&app{}).rootCommand()) {
		variables = append(variables, variableOf(flag.Name), variableOf(flag.Name)+"_FILE")
	}
	for _, file := range []string{"billd.service", "billd.yaml", "compose.yaml", "Dockerfile", "kubernetes.yaml"} {
		for _, variable := range regexp.MustCompile(`BILLD_\w+`).FindAllString(string(s.read(deployDir+file)), -1) {
			if !slices.Contains(variables, variable) {
				t.Errorf("deploy/%s: %s is not a setting", file, variable)
			}
		}
	}
}

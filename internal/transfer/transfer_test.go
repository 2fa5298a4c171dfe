package transfer

import (
	"strings"
	"testing"
)

func TestNamesStayNames(t *testing.T) {
	if got := safeFileName("../a\"b\r\n;é.pdf"); got != "_a_b___é.pdf" {
		t.Errorf("the download's name is %q", got)
	}
	for name, want := range map[string]string{
		"a\x1b[2J\r\n\x00\u202e.csv": "a[2J.csv", "\n": "upload", "Żak 1.csv": "Żak 1.csv", strings.Repeat("é", 300): strings.Repeat("é", 200),
	} {
		if got := UploadName(name); got != want {
			t.Errorf("an upload named %q is %q, want %q", name, got, want)
		}
	}
}

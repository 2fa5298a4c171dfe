package cdr

import (
	"fmt"
	"strings"

	"github.com/billd/billd/internal/call"
)

// outsidePrefix is what a switch's users dial for an outside line, as 9. It is never guessed:
// 912085550142 is also a number in India.
type outsidePrefix string

func parseOutsidePrefix(s string) (outsidePrefix, error) {
	// A called number has lost a leading 0 or 1 by the time the prefix is looked for.
	if len(s) < 1 || len(s) > 2 || s[0] < '2' || strings.Trim(s, "0123456789") != "" {
		return "", fmt.Errorf("%q is not an outside-line prefix; expected one or two digits, the first from 2 to 9", s)
	}
	return outsidePrefix(s), nil
}

// remove leaves alone an extension, and a whole number that only begins like the prefix, as an inbound call's may.
func (p outsidePrefix) remove(dialled call.Number) call.Number {
	rest, found := strings.CutPrefix(string(dialled), string(p))
	if p == "" || !found || dialled.IsNANP() || dialled.IsSevenDigit() {
		return dialled
	}
	if n := call.Normalize(rest); n.IsNANP() || n.IsSevenDigit() || n.IsInternational() || n.IsDirectory() {
		return n
	}
	return dialled
}

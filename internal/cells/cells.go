// Package cells keeps users' text as text in the CSV files that billd writes.
package cells

import "strings"

// Text returns s so that a spreadsheet will not run it as a formula.
func Text(s string) string {
	if trimmed := strings.TrimLeft(s, " "); trimmed != "" && strings.ContainsRune("=+-@\t\r\n", rune(trimmed[0])) {
		return "'" + s
	}
	return s
}

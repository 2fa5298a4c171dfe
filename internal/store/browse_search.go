package store

import (
	"fmt"
	"strings"

	"github.com/billd/billd/internal/call"
)

// search is what a user typed to find something.
type search string

const (
	maxSearchWords = 8
	// leastDigits is the shortest part of a telephone number worth looking for.
	leastDigits = 4
)

func (s search) isEmpty() bool { return strings.TrimSpace(string(s)) == "" }

// in is the condition that every word is somewhere in a folded text.
func (s search) in(text string, args *sqlArgs) string {
	words := strings.FieldsFunc(strings.Join(strings.Fields(string(s)), " "), func(r rune) bool { return r == ' ' || r == ',' })
	if len(words) == 0 {
		words = []string{","}
	}
	var conditions []string
	for _, word := range words[:min(len(words), maxSearchWords)] {
		conditions = append(conditions, fmt.Sprintf("strpos(%s, folded(%s)) > 0", text, args.text(word)))
	}
	return "(" + strings.Join(conditions, " and ") + ")"
}

// digits returns the search as all or part of a telephone number, or nothing if it is not one.
func (s search) digits() string {
	number := strings.TrimPrefix(string(call.Normalize(string(s))), "+")
	if len(number) < leastDigits || strings.Trim(number, "0123456789") != "" {
		return ""
	}
	return number
}

// numbered is a query for the accounts with a telephone number that begins or ends with the search.
func (s search) numbered(args *sqlArgs) string {
	digits := args.text(s.digits())
	return fmt.Sprintf(`select account from services where %s <> '' and number <> ''
		and (number like %[1]s || '%%' or reverse(number) like reverse(%[1]s) || '%%')`, digits)
}

// finds is the condition that the search finds an account, in a query that names its numbered accounts "numbered".
func (s search) finds(account string, args *sqlArgs) string {
	if s.digits() == "" {
		return s.in(account+".search", args)
	}
	return fmt.Sprintf("(%s or %s.id in (table numbered))", s.in(account+".search", args), account)
}

package web

import (
	"fmt"
	"html/template"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
)

// functions are what the templates can call.
var functions = template.FuncMap{
	"path": path, "query": withQuery, "dollars": dollars, "number": number, "count": count, "day": day, "moment": moment,
	"duration": duration, "label": func(word any) string { return label(text(word)) }, "tone": func(word any) string { return tones[text(word)] },
	"sentence": sentence, "runName": runName,
	"minus": func(a, b money.Cents) money.Cents { return a - b },
}

// path joins segments into a link. Ids come from customers' files, so each is escaped whole.
func path(segments ...any) string {
	var link strings.Builder
	for _, segment := range segments {
		link.WriteString("/" + escapeSegment(text(segment)))
	}
	return link.String()
}

// escapeSegment also marks "." and "..", which a browser would resolve even if they were percent-encoded.
func escapeSegment(segment string) string {
	if isDots(strings.TrimLeft(segment, "~")) {
		segment = "~" + segment
	}
	return url.PathEscape(segment)
}

func unmarkSegment(segment string) string {
	if isDots(strings.TrimLeft(segment, "~")) {
		return strings.TrimPrefix(segment, "~")
	}
	return segment
}

func isDots(segment string) bool { return segment == "." || segment == ".." }

// withQuery adds pairs of names and values to a link, leaving out empty values.
func withQuery(link string, pairs ...any) string {
	values := url.Values{}
	for i := 0; i+1 < len(pairs); i += 2 {
		if value := text(pairs[i+1]); value != "" {
			values.Set(text(pairs[i]), value)
		}
	}
	return (&url.URL{Opaque: link, RawQuery: values.Encode()}).String()
}

// dollars prints an amount with a true minus sign, which is as wide as a digit and never breaks a line.
func dollars(amount money.Cents) string { return strings.Replace(amount.Dollars(), "-", "−", 1) }

func number(n int) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// count prints "1 call" or "1,200 calls".
func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return number(n) + " " + noun
}

func day(d civil.Date) string { return d.Format("Jan 2, 2006") }

// moment prints an instant in the server's zone, and names the zone.
func moment(t time.Time) string { return t.Local().Format("Jan 2, 2006, 15:04 MST") }

// duration prints seconds as minutes and seconds, as 3:05.
func duration(seconds int) string {
	return strconv.Itoa(seconds/60) + ":" + strconv.Itoa(seconds%60/10) + strconv.Itoa(seconds%10)
}

// label turns a code such as late_fee into "Late fee".
func label(code string) string {
	return capitalize(strings.NewReplacer("_", " ", "-", " ").Replace(code))
}

// capitalize leaves alone a first word that is not plain letters, as it may be an id or a file's name.
func capitalize(words string) string {
	first, _, _ := strings.Cut(words, " ")
	if first == "" || first == "billd" || strings.ContainsFunc(first, func(r rune) bool { return r > unicode.MaxASCII || !unicode.IsLower(r) }) {
		return words
	}
	return strings.ToUpper(words[:1]) + words[1:]
}

// sentence makes a sentence of an error's message.
func sentence(message string) string { return capitalize(strings.TrimSuffix(message, ".")) + "." }

// tones are the colours of the badges for statuses. Any other is grey.
var tones = map[string]string{
	"issued": "good", "done": "good", "sent": "good", "active": "good",
	"draft": "warn", "drafts": "warn", "open": "warn", "held": "warn",
	"running": "info", "queued": "info", "pending": "info", "admin": "info",
	"void": "bad", "failed": "bad", "returned": "bad",
}

// text prints whatever a template passes.
func text(value any) string { return fmt.Sprint(value) }

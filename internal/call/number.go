package call

import (
	"slices"
	"strings"
)

// Number is a telephone number in one spelling: ten digits in North America, "+" and digits
// elsewhere, and the digits as dialled for anything shorter. Text that is not a number,
// such as "anonymous" or a feature code, is kept as it came.
type Number string

// Normalize returns the one spelling of a number, however it was punctuated or dialled.
func Normalize(s string) Number {
	s = strings.TrimSpace(s)
	if len(s) == 10 && Number(s).isDigits() && s[0] != '0' {
		return Number(s)
	}
	digits := make([]byte, 0, 20)
	for _, r := range s {
		switch {
		case r >= '0' && r <= '9':
			digits = append(digits, byte(r))
		case !strings.ContainsRune("+()-./ \u00a0\u2010\u2011\u2012\u2013", r):
			return Number(s)
		}
	}
	d := string(digits)
	if len(d) >= 17 && strings.HasPrefix(d, "101") { // a carrier access code, 101XXXX
		d = d[7:]
	}
	plus := strings.HasPrefix(strings.TrimLeft(s, "( "), "+")
	switch {
	case len(d) == 11 && d[0] == '1', len(d) == 11 && d[0] == '0' && d[1] >= '2':
		return Number(d[1:])
	case plus && d != "":
		return Number("+" + d)
	case len(d) > 7 && strings.HasPrefix(d, "011"):
		return Normalize("+" + d[3:])
	case d == "1411":
		return "411"
	}
	return Number(d)
}

func (n Number) isDigits() bool {
	for i := range len(n) {
		if n[i] < '0' || n[i] > '9' {
			return false
		}
	}
	return n != ""
}

// IsNANP reports whether n is a ten-digit North American number.
func (n Number) IsNANP() bool { return len(n) == 10 && n.isDigits() }

// IsSevenDigit reports whether n was dialled without an area code.
func (n Number) IsSevenDigit() bool { return len(n) == 7 && n.isDigits() }

// IsInternational reports whether n is outside the North American plan.
func (n Number) IsInternational() bool { return len(n) > 1 && n[0] == '+' && n[1:].isDigits() }

// IsDirectory reports whether n reaches directory assistance.
func (n Number) IsDirectory() bool {
	return n == "411" || n == "5551212" || len(n) == 10 && n[3:] == "5551212"
}

var tollFreeCodes = []Number{"800", "833", "844", "855", "866", "877", "888"}

// IsTollFree reports whether the called party pays for calls to n.
func (n Number) IsTollFree() bool {
	return len(n) == 10 && n[0] == '8' && slices.Contains(tollFreeCodes, n[:3])
}

// IsShort reports whether n is an extension, a feature code or a service code such as 911, other than 411.
func (n Number) IsShort() bool {
	if n == "" || n == "411" || n.IsNANP() {
		return false
	}
	digits := 0
	for _, r := range n {
		if r >= '0' && r <= '9' {
			digits++
		}
	}
	return digits < 7
}

// Exchange returns the NPA-NXX of a North American number, and nothing for any other.
func (n Number) Exchange() string {
	if !n.IsNANP() {
		return ""
	}
	return string(n[:6])
}

// E164 returns the digits from the country code on, and nothing if they are not known.
func (n Number) E164() string {
	switch {
	case n.IsNANP():
		return "1" + string(n)
	case n.IsInternational():
		return string(n[1:])
	}
	return ""
}

// Pretty prints a number for people, as 208-555-0142.
func (n Number) Pretty() string {
	switch {
	case n.IsNANP():
		return string(n[:3] + "-" + n[3:6] + "-" + n[6:])
	case n.IsSevenDigit():
		return string(n[:3] + "-" + n[3:])
	}
	return string(n)
}

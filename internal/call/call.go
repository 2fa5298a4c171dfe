// Package call describes a telephone call in the words that files, tariffs and invoices share.
package call

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// MaxSeconds is the longest call billd accepts: 31 days.
const MaxSeconds = 31 * 86400

// Call is what a switch says about one call. Zero values mean "not given".
type Call struct {
	Start                  time.Time // when it was answered
	Seconds                int
	From, To               Number
	Kind                   Kind
	Flags                  Flags
	FromLATA, ToLATA       int
	FromCarrier, ToCarrier CarrierClass
}

// Kind says how a call was placed.
type Kind string

// The kinds of call.
const (
	Direct           Kind = ""
	Local            Kind = "local"
	Directory        Kind = "directory"
	Person           Kind = "person"
	Station          Kind = "station"
	Collect          Kind = "collect"
	ThirdParty       Kind = "third-party"
	AutomatedCollect Kind = "automated-collect"
	AutomatedCard    Kind = "automated-card"
)

// Kinds lists every kind that has a name.
var Kinds = []Kind{Local, Directory, Person, Station, Collect, ThirdParty, AutomatedCollect, AutomatedCard}

// ParseKind reads a kind; empty text and "direct" are Direct.
func ParseKind(s string) (Kind, error) {
	if s == "" || strings.EqualFold(s, "direct") {
		return Direct, nil
	}
	return OneOf(s, "kind of call", Kinds)
}

// CarrierClass is the class of the local carrier at one end of a call.
type CarrierClass string

// The classes of local carrier.
const (
	RBOC        CarrierClass = "rboc"
	Dominant    CarrierClass = "dominant"
	Independent CarrierClass = "independent"
)

// CarrierClasses lists every class.
var CarrierClasses = []CarrierClass{RBOC, Dominant, Independent}

// ParseCarrierClass reads a class; empty text is "not given".
func ParseCarrierClass(s string) (CarrierClass, error) {
	if s == "" {
		return "", nil
	}
	return OneOf(s, "carrier class", CarrierClasses)
}

// Jurisdiction says how far a call went.
type Jurisdiction string

// The jurisdictions. A call is Intrastate unless something shows otherwise.
const (
	InArea        Jurisdiction = "local"
	Intrastate    Jurisdiction = "intrastate"
	Interstate    Jurisdiction = "interstate"
	International Jurisdiction = "international"
)

// Jurisdictions lists every jurisdiction.
var Jurisdictions = []Jurisdiction{InArea, Intrastate, Interstate, International}

// Flags is a set of circumstances that can change a call's price. The bits are stored: never reorder them.
type Flags uint16

// The flags.
const (
	Payphone Flags = 1 << iota
	Mobile
	ZeroMinus
	Relay
	RelayDeafBlind
	TDD
	Disabled
)

// FlagNames lists the flags' names, lowest bit first.
var FlagNames = []string{"payphone", "mobile", "zero-minus", "relay", "relay-deafblind", "tdd", "disabled"}

// ParseFlags reads names separated by spaces, commas or semicolons.
func ParseFlags(s string) (Flags, error) {
	var flags Flags
	for word := range strings.FieldsFuncSeq(s, func(r rune) bool { return r == ' ' || r == ',' || r == ';' }) {
		name, err := OneOf(word, "call flag", FlagNames)
		if err != nil {
			return 0, err
		}
		flags |= 1 << slices.Index(FlagNames, name)
	}
	return flags, nil
}

// Has reports whether f holds every flag of want.
func (f Flags) Has(want Flags) bool { return f&want == want }

// String prints the names, separated by spaces.
func (f Flags) String() string {
	var names []string
	for bit, name := range FlagNames {
		if f.Has(1 << bit) {
			names = append(names, name)
		}
	}
	return strings.Join(names, " ")
}

var wordSeparators = strings.NewReplacer("_", "-", " ", "-")

// OneOf finds s among choices, ignoring case and reading spaces, hyphens and underscores alike.
func OneOf[T ~string](s, what string, choices []T) (T, error) {
	names := make([]string, 0, 16)
	for _, choice := range choices {
		if s == string(choice) || strings.EqualFold(wordSeparators.Replace(s), wordSeparators.Replace(string(choice))) {
			return choice, nil
		}
		names = append(names, string(choice))
	}
	return "", fmt.Errorf("%q is not a %s; expected one of %s", s, what, strings.Join(names, ", "))
}

package api

import (
	"maps"
	"reflect"
)

// note is what a field's Go type does not say of it. Its text puts the names of fields, and an enum's words, in backquotes.
type note struct {
	text       string
	mayBeEmpty bool  // a date, cycle or word that is "" when not set
	words      []any // its enum, where its Go type has none or another
}

// notes describe the fields that one type declares, by their JSON names. They follow it into any type that embeds it.
type notes map[string]note

var fieldNotes = func() map[reflect.Type]notes {
	all := maps.Clone(billingNotes)
	maps.Copy(all, bookNotes)
	return all
}()

// commonNotes are for a field of any type that has no note of its own.
var commonNotes = map[string]string{
	"account":   "An account's id",
	"actor":     "Who did it",
	"offer":     "The code of one of the tariff's offers",
	"payer":     "The account whose balance it is on",
	"product":   "The code of one of the tariff's products",
	"role":      "A `viewer` reads; `finance` also records money and imports; `admin` also runs, and manages tariffs and access",
	"section":   "The tariff section behind it",
	"service":   "A service's id",
	"source":    "The name of the switch; empty for the default source",
	"tariff":    "A tariff's code",
	"time_zone": "As America/Chicago",
}

// parameterNotes are for a parameter with no doc tag, by where it goes and its name.
var parameterNotes = map[string]string{
	"path account":  "An account's id, escaped",
	"path code":     "A tariff's code",
	"path cycle":    "The month in which the period begins",
	"path id":       "Its id",
	"path name":     "The user's name, escaped",
	"path number":   "An invoice's number",
	"query account": "Only this account",
	"query cycle":   "Only this cycle",
	"query import":  "Only the import with this id",
	"query status":  "Only those with this status",
	"query tariff":  "Only the tariff with this code",
}

package web

import (
	"errors"
	"iter"
	"net/url"
	"slices"
	"strings"

	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/importer"
)

// mostProblems bounds the list of what is wrong with a file.
const mostProblems = 50

// form is what a form shows: its values and, once it has been refused, why.
type form struct {
	Name     string // unique on its page
	Token    string // against CSRF
	Values   url.Values
	Problems []string // with the form as a whole
	More     int      // problems not listed
	Refused  bool

	errors map[string]string // by field
}

// field is one control of a form.
type field struct {
	ID, Name, Label, Type string
	Value, Hint, Error    string
	Required              bool
	Options               []option
}

// option is one choice in a list.
type option struct{ Value, Label string }

// optionsOf offers words under their own names.
func optionsOf[T ~string](words []T) []option {
	options := make([]option, len(words))
	for i, word := range words {
		options[i] = option{string(word), label(string(word))}
	}
	return options
}

// codes offers codes as they are written, in order and each once.
func codes(all iter.Seq[string]) (options []option) {
	for _, code := range slices.Compact(slices.Sorted(all)) {
		options = append(options, option{code, code})
	}
	return options
}

// Get returns a field's value without the space around it.
func (f *form) Get(name string) string { return strings.TrimSpace(f.Values.Get(name)) }

// Optional describes a control. kind is an input's type, or "money" or "select".
func (f *form) Optional(kind, name, label string, hint ...string) field {
	c := field{ID: f.Name + "-" + name, Name: name, Label: label, Type: kind, Hint: strings.Join(hint, " "), Error: f.errors[name]}
	if kind != "password" {
		c.Value = f.Values.Get(name)
	}
	return c
}

// Required describes a control that must be filled in.
func (f *form) Required(kind, name, label string, hint ...string) field {
	c := f.Optional(kind, name, label, hint...)
	c.Required = true
	return c
}

// Choose gives a control its choices, after an empty one if that has a label.
func (c field) Choose(options []option, none ...string) field {
	for _, label := range none {
		c.Options = append(c.Options, option{"", label})
	}
	c.Options = append(c.Options, options...)
	return c
}

// reject marks one field as wrong.
func (f *form) reject(name, message string) {
	if f.errors == nil {
		f.errors = map[string]string{}
	}
	f.errors[name], f.Refused = sentence(message), true
}

// parse reads a field, marking it if it is wrong. An empty one is the zero value.
func parse[T any](f *form, name string, read func(string) (T, error)) (value T) {
	if text := f.Get(name); text != "" {
		var err error
		if value, err = read(text); err != nil {
			f.reject(name, err.Error())
		}
	}
	return value
}

// refuse shows an error on the form, beside its field if it is about one of these.
// It returns the error instead if that is no fault of the user's.
func (f *form) refuse(err error, fields ...string) error {
	refusal, isRefusal := errors.AsType[*importer.Refusal](err)
	switch {
	case isRefusal:
		for _, p := range refusal.Problems {
			switch {
			case p.Line == 0 && slices.Contains(fields, p.Column):
				f.reject(p.Column, "expected "+p.Expected)
			case len(f.Problems) == mostProblems:
				f.More++
			case p.Line == 0:
				f.Problems = append(f.Problems, sentence(p.Cause()))
			default:
				f.Problems = append(f.Problems, p.Error())
			}
		}
	case fault.CodeOf(err) == fault.Internal:
		return err
	default:
		f.Problems = append(f.Problems, sentence(err.Error()))
	}
	f.Refused = true
	return nil
}

// or returns the refused form in place of the blank one of its name.
func (f *form) or(blank *form) *form {
	if f != nil && f.Name == blank.Name {
		return f
	}
	return blank
}

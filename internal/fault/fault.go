// Package fault gives errors the few codes that commands and HTTP routes tell apart.
package fault

import (
	"errors"
	"fmt"
)

// Code is a class of error.
type Code string

// The codes. An error with none of its own is Internal.
const (
	Invalid  Code = "invalid"   // the request is wrong as it stands
	NotFound Code = "not-found" // it names something that does not exist
	Conflict Code = "conflict"  // it is well formed, but the books do not allow it
	Internal Code = "internal"
)

type coded struct {
	code Code
	error
}

func (c coded) Unwrap() error { return c.error }

// Errorf is fmt.Errorf with a code. Its message is fit to show to any user.
func Errorf(code Code, format string, args ...any) error {
	return coded{code, fmt.Errorf(format, args...)}
}

// CodeOf returns an error's code.
func CodeOf(err error) Code {
	if c, ok := errors.AsType[coded](err); ok {
		return c.code
	}
	return Internal
}

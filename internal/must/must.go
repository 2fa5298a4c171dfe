// Package must gives tests the values that they write as literals, where an error is a mistake in the test.
package must

import "github.com/billd/billd/internal/civil"

// Get returns a value, and panics on an error.
func Get[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Date reads a date, as 2025-01-31.
func Date(text string) civil.Date { return Get(civil.ParseDate(text)) }

// Cycle reads a cycle, as 2025-01.
func Cycle(text string) civil.Cycle { return Get(civil.ParseCycle(text)) }

package pdf

import (
	"slices"
	"strings"

	"golang.org/x/text/unicode/bidi"
)

// This file orders a line for drawing, by the part of Unicode's bidirectional algorithm that text
// without direction controls needs. Package bidi classes the characters; its own ordering does
// not give the levels that place a number within right-to-left words.

// direction is the way a character runs.
type direction uint8

const (
	neutral direction = iota
	rightward
	leftward
	numeral // runs rightward, but is placed among leftward text
)

// side is the direction that a character lends its neighbours.
func (d direction) side() direction {
	if d == numeral {
		return leftward
	}
	return d
}

func class(r rune) bidi.Class {
	properties, _ := bidi.LookupRune(r)
	return properties.Class()
}

func runsLeftward(r rune) bool {
	const firstHebrew = 0x590
	return r >= firstHebrew && (class(r) == bidi.R || class(r) == bidi.AL)
}

// visualOrder returns a line's characters from left to right. The line as a whole runs right to
// left only if all of its letters do, so that a name does not turn the sentence around it.
func visualOrder(line string) string {
	if !strings.ContainsFunc(line, runsLeftward) {
		return line
	}
	text, whole := []rune(line), leftward
	if slices.ContainsFunc(text, func(r rune) bool { return class(r) == bidi.L }) {
		whole = rightward
	}
	directions := ownDirections(text, whole)
	directBrackets(text, directions, whole)
	directNeutrals(directions, whole)
	for i, r := range text {
		if at := strings.IndexRune(mirrored, r); at >= 0 && directions[i] == leftward {
			text[i] = rune(mirrored[at^1])
		}
	}
	reverseRuns(text, directions, func(d direction) bool { return d == numeral })
	reverseRuns(text, directions, func(d direction) bool { return d != rightward })
	return string(text)
}

const (
	brackets = "()[]{}"
	mirrored = brackets + "<>"
)

// ownDirections directs letters, marks, and numbers with their signs and separators.
func ownDirections(text []rune, whole direction) []direction {
	isDigit := func(i int) bool {
		return i >= 0 && i < len(text) && (class(text[i]) == bidi.EN || class(text[i]) == bidi.AN)
	}
	directions, last := make([]direction, len(text)), whole
	for i, r := range text {
		switch c := class(r); {
		case c == bidi.L:
			directions[i], last = rightward, rightward
		case c == bidi.R, c == bidi.AL:
			directions[i], last = leftward, leftward
		case c == bidi.NSM && i > 0:
			directions[i] = directions[i-1]
		case isDigit(i), c == bidi.ET && (isDigit(i-1) || isDigit(i+1)), (c == bidi.ES || c == bidi.CS) && isDigit(i-1) && isDigit(i+1):
			if directions[i] = numeral; last == rightward {
				directions[i] = rightward
			}
		}
	}
	return directions
}

// sideBefore returns the side of the last character before i that has one.
func sideBefore(directions []direction, i int, whole direction) direction {
	for _, d := range slices.Backward(directions[:i]) {
		if d != neutral {
			return d.side()
		}
	}
	return whole
}

// directBrackets gives both brackets of a pair one direction.
func directBrackets(text []rune, directions []direction, whole direction) {
	var opened []int
	for i, r := range text {
		switch at, n := strings.IndexRune(brackets, r), len(opened); {
		case at < 0:
		case at%2 == 0:
			opened = append(opened, i)
		case n > 0 && text[opened[n-1]] == rune(brackets[at-1]):
			start, d := opened[n-1], whole
			if !slices.ContainsFunc(directions[start:i], func(d direction) bool { return d.side() == whole }) {
				d = sideBefore(directions, start, whole)
			}
			directions[start], directions[i], opened = d, d, opened[:n-1]
		}
	}
}

// directNeutrals gives spaces and punctuation the side of their neighbours if those agree, or else the line's.
func directNeutrals(directions []direction, whole direction) {
	after := whole
	for i := len(directions) - 1; i >= 0; i-- {
		if directions[i] == neutral {
			if directions[i] = whole; sideBefore(directions, i, whole) == after {
				directions[i] = after
			}
		}
		after = directions[i].side()
	}
}

// reverseRuns reverses each run of text whose directions are chosen.
func reverseRuns(text []rune, directions []direction, chosen func(direction) bool) {
	for start := 0; start < len(text); start++ {
		end := start
		for end < len(text) && chosen(directions[end]) {
			end++
		}
		slices.Reverse(text[start:end])
		start = end
	}
}

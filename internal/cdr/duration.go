package cdr

import (
	"regexp"
	"strconv"

	"github.com/shopspring/decimal"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/sheet"
)

// durationUnit is what a mapped file counts durations in. Empty is seconds.
type durationUnit string

var durationUnits = []durationUnit{"seconds", "tenths", "milliseconds", "minutes", "m:ss"}

var secondsPerUnit = map[durationUnit]decimal.Decimal{
	"tenths": decimal.New(1, -1), "milliseconds": decimal.New(1, -3), "minutes": decimal.New(60, 0),
}

var minutesAndSeconds = regexp.MustCompile(`^(\d{1,5}):([0-5]\d)$`)

// seconds reads a duration. A fraction counts as a second.
func (u durationUnit) seconds(cell sheet.Cell) int {
	switch u {
	case "", "seconds":
		return cell.Seconds()
	case "m:ss":
		m := minutesAndSeconds.FindStringSubmatch(cell.String())
		if m == nil {
			return cell.Seconds()
		}
		minutes, _ := strconv.Atoi(m[1]) // the pattern has checked both
		seconds, _ := strconv.Atoi(m[2])
		return minutes*60 + seconds
	}
	exact := cell.Decimal().Mul(secondsPerUnit[u])
	if exact.IsNegative() {
		return -1
	}
	return int(min(exact.Ceil().IntPart(), call.MaxSeconds+1))
}

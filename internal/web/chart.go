package web

import (
	"strings"

	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/store"
)

// The chart's plot, inside a view box of 680 by 266.
const (
	plotLeft, plotRight = 72, 676
	plotTop, plotBottom = 10, 222
	widestBar           = 24
)

// chart is billed and collected by month, laid out for SVG.
type chart struct {
	Ticks  []tick
	Months []monthBars
}

type tick struct {
	Y     int
	Label string
}

type monthBars struct {
	store.MonthTotal
	X                       int // the middle
	Name, Year              string
	BilledBar, CollectedBar bar
}

type bar struct{ X, Y, Width, Height int }

func chartOf(months []store.MonthTotal) (c chart) {
	low, high := money.Cents(0), money.Dollar
	for _, m := range months {
		low, high = min(low, m.Billed, m.Collected), max(high, m.Billed, m.Collected)
	}
	step := roundStep((high - low + 4) / 5)
	low, high = -((step - 1 - low) / step * step), (high+step-1)/step*step
	y := func(amount money.Cents) int { return plotBottom - int((amount-low)*(plotBottom-plotTop)/(high-low)) }
	for amount := low; amount <= high; amount += step {
		c.Ticks = append(c.Ticks, tick{y(amount), tickLabel(amount, step)})
	}
	for i, m := range months {
		slot := (plotRight - plotLeft) / len(months)
		x, width, first := plotLeft+slot*i+slot/2, min(slot/3, widestBar), m.Month.Day(1)
		barOf := func(left int, amount money.Cents) bar {
			return bar{left, y(max(amount, 0)), width, y(min(amount, 0)) - y(max(amount, 0))}
		}
		bars := monthBars{m, x, first.Format("Jan"), "", barOf(x-width-1, m.Billed), barOf(x+1, m.Collected)}
		if i == 0 || bars.Name == "Jan" {
			bars.Year = first.Format("2006")
		}
		c.Months = append(c.Months, bars)
	}
	return c
}

// tickLabel prints a multiple of step briefly: $500, $20K or $3M.
func tickLabel(amount, step money.Cents) string {
	suffix := ""
	for _, larger := range []string{"K", "M"} {
		if amount != 0 && step >= 1000*money.Dollar {
			amount, step, suffix = amount/1000, step/1000, larger
		}
	}
	return strings.TrimSuffix(dollars(amount), ".00") + suffix
}

// roundStep returns the least of $1, $2, $5, $10, $20 and so on that is at least an amount.
func roundStep(least money.Cents) money.Cents {
	for power := money.Dollar; ; power *= 10 {
		for _, step := range []money.Cents{power, 2 * power, 5 * power} {
			if step >= least {
				return step
			}
		}
	}
}

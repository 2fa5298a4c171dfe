// Package money holds amounts that have been rounded to the cent. Arithmetic that
// can leave a fraction of a cent is done in decimal.Decimal and rounded once, here.
package money

import (
	"fmt"
	"strconv"

	"github.com/shopspring/decimal"
)

// Cents is an amount of US dollars. It is a decimal string in JSON and a bigint in the database.
type Cents int64

// Dollar is one dollar.
const Dollar Cents = 100

// Max bounds any amount billd accepts, which keeps every sum far from overflow.
const Max = 1_000_000_000 * Dollar

// Round rounds dollars to the nearest cent, halves away from zero.
func Round(dollars decimal.Decimal) Cents { return Cents(dollars.Shift(2).Round(0).IntPart()) }

// Share returns dollars × part / whole, rounded once to the nearest cent, halves away from zero.
func Share(dollars decimal.Decimal, part, whole int) Cents {
	return Round(dollars.Mul(decimal.NewFromInt(int64(part))).DivRound(decimal.NewFromInt(int64(whole)), 2))
}

// Exact converts dollars that must be a whole number of cents.
func Exact(dollars decimal.Decimal) (Cents, error) {
	if dollars.Exponent() > 12 || dollars.Exponent() < -30 || dollars.Abs().GreaterThan(Max.Decimal()) {
		return 0, fmt.Errorf("the amount is outside the limit of %s", Max.Dollars())
	}
	if !dollars.Shift(2).IsInteger() {
		return 0, fmt.Errorf("%s has a fraction of a cent", dollars)
	}
	return Round(dollars), nil
}

// Parse reads a plain decimal amount of dollars, as "-12.50".
func Parse(s string) (Cents, error) {
	dollars, err := decimal.NewFromString(s)
	if err != nil {
		return 0, fmt.Errorf("%q is not an amount; expected dollars, as 12.50", s)
	}
	return Exact(dollars)
}

// Decimal returns the amount in dollars.
func (c Cents) Decimal() decimal.Decimal { return decimal.New(int64(c), -2) }

// Times returns c × rate, rounded to the nearest cent.
func (c Cents) Times(rate decimal.Decimal) Cents { return Round(c.Decimal().Mul(rate)) }

// Append appends the form that String prints.
func (c Cents) Append(b []byte) []byte {
	if c < 0 {
		b, c = append(b, '-'), -c
	}
	b = strconv.AppendInt(b, int64(c/Dollar), 10)
	return append(b, '.', byte('0'+c%100/10), byte('0'+c%10))
}

// String prints "-1234.50".
func (c Cents) String() string { return string(c.Append(nil)) }

// Dollars prints "-$1,234.50", for people.
func (c Cents) Dollars() string {
	if c < 0 {
		return "-" + (-c).Dollars()
	}
	s := c.String()
	for i := len(s) - len("000.00"); i > 0; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return "$" + s
}

// MarshalText implements encoding.TextMarshaler.
func (c Cents) MarshalText() ([]byte, error) { return c.Append(nil), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (c *Cents) UnmarshalText(text []byte) (err error) {
	// Reading back what Append wrote is most of loading an account's history, so it skips decimal.
	if point := len(text) - 3; point > 0 && point < 10 && text[point] == '.' {
		if n, err := strconv.ParseInt(string(text[:point])+string(text[point+1:]), 10, 64); err == nil {
			*c = Cents(n)
			return nil
		}
	}
	*c, err = Parse(string(text))
	return err
}

// Price prints an unrounded price with at least two decimals, as "$0.404" or "$3.00".
func Price(dollars decimal.Decimal) string {
	if dollars.Shift(2).IsInteger() {
		return Round(dollars).Dollars()
	}
	return "$" + dollars.String()
}

// Percent prints a rate of 0.015 as "1.5%".
func Percent(rate decimal.Decimal) string { return rate.Shift(2).String() + "%" }

package tariff

import (
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/money"
)

// Price is dollars in millionths, so that rating needs no decimals.
type Price int64

// PriceScale is the number of Price units in a dollar.
const PriceScale = 1_000_000

// maxRate bounds a per-minute price, which keeps rating's integer arithmetic from overflowing.
const maxRate Price = 1000 * PriceScale

var plainNumber = regexp.MustCompile(`^-?(\d{1,9}(\.\d*)?|\.\d+)$`)

// scaled reads a non-negative decimal of at most the given places as a whole number of them.
func scaled(text string, places int32, expected string) (int64, error) {
	if !plainNumber.MatchString(text) {
		return 0, fmt.Errorf("expected %s", expected)
	}
	d := decimal.RequireFromString(text).Shift(places)
	switch {
	case d.IsNegative():
		return 0, errors.New("it cannot be negative")
	case !d.IsInteger():
		return 0, fmt.Errorf("expected at most %d decimal places", places)
	}
	return d.IntPart(), nil
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (p *Price) UnmarshalText(text []byte) error {
	n, err := scaled(strings.TrimPrefix(string(text), "$"), 6, "a price in dollars, as 0.404")
	*p = Price(n)
	return err
}

// Decimal returns the price in dollars.
func (p Price) Decimal() decimal.Decimal { return decimal.New(int64(p), -6) }

// String prints "$0.404".
func (p Price) String() string { return money.Price(p.Decimal()) }

// Factor is a plain number in thousandths.
type Factor int64

// FactorScale is the Factor that stands for one.
const FactorScale = 1000

// UnmarshalText implements encoding.TextUnmarshaler.
func (f *Factor) UnmarshalText(text []byte) error {
	n, err := scaled(string(text), 3, "a number, as 2.2")
	*f = Factor(n)
	return err
}

// Decimal returns the number.
func (f Factor) Decimal() decimal.Decimal { return decimal.New(int64(f), -3) }

// String prints "2.2".
func (f Factor) String() string { return f.Decimal().String() }

// Percent is a rate written with its sign: 1.5% holds 0.015.
type Percent struct{ Fraction decimal.Decimal }

// UnmarshalText implements encoding.TextUnmarshaler.
func (p *Percent) UnmarshalText(text []byte) error {
	const expected = "a percentage from 0% to 100%, as 1.5%"
	number, signed := strings.CutSuffix(string(text), "%")
	n, err := scaled(strings.TrimSpace(number), 4, expected)
	if err == nil && (!signed || n > 100_0000) {
		err = errors.New("expected " + expected)
	}
	p.Fraction = decimal.New(n, -6)
	return err
}

// String prints "1.5%".
func (p Percent) String() string { return money.Percent(p.Fraction) }

// choices holds the words that each enumerated type allows, for the decoder and the schema.
var choices = map[reflect.Type][]string{
	reflect.TypeFor[Class]():             words(Classes...),
	reflect.TypeFor[Standing]():          words(Standings...),
	reflect.TypeFor[Rounding]():          words(Up, Down, Nearest),
	reflect.TypeFor[Basis]():             words(ThisInvoice, Average, Sum, PreviousBill),
	reflect.TypeFor[Limit]():             words(EligibleCharges, CardCharges, NoLimit),
	reflect.TypeFor[Confirmation]():      words(EachTime, Once),
	reflect.TypeFor[Charge]():            words(MonthlyCharges, InstallationCharges, UsageCharges),
	reflect.TypeFor[FlagName]():          call.FlagNames,
	reflect.TypeFor[call.Kind]():         words(call.Kinds[1:]...), // a local call is priced by jurisdiction
	reflect.TypeFor[call.CarrierClass](): words(call.CarrierClasses...),
	reflect.TypeFor[call.Jurisdiction](): words(call.InArea, call.Interstate, call.International),
}

func words[T ~string](values ...T) []string {
	names := make([]string, len(values))
	for i, v := range values {
		names[i] = string(v)
	}
	return names
}

func list[T ~string](values []T) string { return strings.Join(words(values...), ", ") }

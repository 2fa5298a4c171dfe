package money

import (
	"testing"

	"github.com/shopspring/decimal"
)

func TestHalvesRoundAwayFromZero(t *testing.T) {
	for dollars, want := range map[string]Cents{"0.005": 1, "-0.005": -1, "0.0049": 0, "2.675": 268} {
		if got := Round(decimal.RequireFromString(dollars)); got != want {
			t.Errorf("%s: %d, want %d", dollars, got, want)
		}
	}
	// $3.05 × 3/30 is exactly $0.305.
	if got := Share(decimal.RequireFromString("3.05"), 3, 30); got != 31 {
		t.Errorf("share: %d, want 31", got)
	}
}

func TestText(t *testing.T) {
	for cents, want := range map[Cents][2]string{
		0: {"0.00", "$0.00"}, -5: {"-0.05", "-$0.05"}, 99999: {"999.99", "$999.99"}, -123456789: {"-1234567.89", "-$1,234,567.89"},
	} {
		var back Cents
		if err := back.UnmarshalText([]byte(want[0])); err != nil || back != cents {
			t.Errorf("%s read as %d, %v", want[0], back, err)
		}
		if got := [2]string{cents.String(), cents.Dollars()}; got != want {
			t.Errorf("%d: %v, want %v", cents, got, want)
		}
	}
	for _, bad := range []string{"1.005", "", "1e400", "twelve"} {
		if _, err := Parse(bad); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}

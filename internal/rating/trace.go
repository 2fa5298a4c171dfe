package rating

import (
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/tariff"
)

// trace records the steps of pricing a call. The meter writes it as it works,
// so an explanation cannot drift from the price. A nil trace records nothing.
type trace struct {
	parts    []part
	perCall  []string
	notes    []string
	sections []string
	units    bool
	discount *tariff.FlagRule
	total    exact
}

func (t *trace) addPart(p part) {
	same := func(q part) bool { return q.leg == p.leg && q.period == p.period && q.price == p.price }
	if i := slices.IndexFunc(t.parts, same); i >= 0 {
		t.parts[i].seconds += p.seconds
	} else {
		t.parts = append(t.parts, p)
	}
}

func (t *trace) cite(section string) {
	if t != nil && section != "" && !slices.Contains(t.sections, section) {
		t.sections = append(t.sections, section)
	}
}

func (t *trace) note(format, value string) {
	if t != nil {
		t.notes = append(t.notes, fmt.Sprintf(format, value))
	}
}

// line prints, for example, "125 s: 3 min × $0.404 (day) = $1.212, rounded up to $1.22 [4.2]".
func (t *trace) line(m *meter) string {
	if m.call.Seconds == 0 {
		return "not answered, so no charge"
	}
	var terms []string
	if m.Included > 0 {
		terms = append(terms, fmt.Sprintf("%d min included", m.Included))
	}
	for _, p := range t.parts {
		term := t.quantity(p.seconds) + " × " + p.price.String()
		if label := strings.TrimSpace(p.leg + " " + p.period); label != "" {
			term += " (" + label + ")"
		}
		terms = append(terms, term)
	}
	if t.discount != nil && len(t.parts) > 0 {
		terms = []string{fmt.Sprintf("(%s) less %s %s", strings.Join(terms, " + "), t.discount.Discount, t.discount.Flag)}
		t.cite(t.discount.Section)
	}
	sum := strings.Join(append(terms, t.perCall...), " + ") + " = "
	if t.total%perCent != 0 {
		dollars := decimal.NewFromInt(int64(t.total)).DivRound(decimal.NewFromInt(int64(perCent)*100), 7)
		how := map[tariff.Rounding]string{tariff.Up: "rounded up", tariff.Down: "rounded down", tariff.Nearest: "rounded"}
		sum += money.Price(dollars) + ", " + how[m.plan.Terms.Calls.Rounding] + " to "
	}
	facts := append([]string{fmt.Sprintf("%d s", m.call.Seconds)}, t.notes...)
	if m.plan.Waiver.TimeAlone {
		facts = append(facts, "time alone by offer")
	}
	sections := t.sections
	if m.Section != "" && !slices.Contains(sections, m.Section) {
		sections = slices.Insert(sections, 0, m.Section)
	}
	text := strings.Join(facts, ", ") + ": " + sum + m.Amount.Dollars()
	if len(sections) > 0 {
		text += " [" + strings.Join(sections, ", ") + "]"
	}
	return text
}

func (t *trace) quantity(seconds int) string {
	amount := decimal.NewFromInt(int64(seconds)).DivRound(decimal.NewFromInt(60), 2).String()
	if seconds%3 != 0 {
		amount = fmt.Sprintf("%d/60", seconds)
	}
	if t.units {
		return amount + " units"
	}
	return amount + " min"
}

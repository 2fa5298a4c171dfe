package pdf

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/money"
)

// notice is a heading and its paragraphs.
type notice struct {
	heading    string
	paragraphs []string
}

// notices returns what the first page should say, the most necessary first.
func (d *document) notices() []notice {
	w, inv := d.words, d.inv
	all := make([]notice, 0, 4)
	add := func(heading phrase, paragraphs ...string) {
		if slices.ContainsFunc(paragraphs, func(text string) bool { return text != "" }) {
			all = append(all, notice{d.say(heading), paragraphs})
		}
	}
	if owed := inv.LeftToPay(); owed > 0 {
		add(w.LateHeading, d.lateNotice())
	} else if owed < 0 && !inv.Statement.Final {
		add(w.CreditHeading, d.say(w.CreditNotice, (-owed).Dollars()))
	}
	add(w.DisputeHeading, d.disputeNotice())
	if inv.Status == billing.Draft {
		var flags []string
		for _, flag := range inv.Flags {
			flags = append(flags, capitalize(flag))
		}
		add(w.ReviewHeading, append(flags, d.unprintableNames()...)...)
	}
	var reminders, messages []string
	for _, o := range inv.Statement.Offers {
		if o.Next != nil && o.Next.MustConfirm && !inv.Statement.Final {
			reminders = append(reminders, join(" ", d.say(w.OfferReminder, d.forAccount(o.Name, o.Account)), d.nextCredit(o.Next)))
		}
	}
	add(w.OffersHeading, reminders...)
	for _, message := range d.theme.messages {
		messages = append(messages, d.say(message))
	}
	add(w.MessagesHeading, messages...)
	return all
}

// unprintableNames warns of each account whose name or address the fonts cannot print.
func (d *document) unprintableNames() (warnings []string) {
	check := func(account, text string) {
		if r, found := d.faces[regular].lacks(text); found {
			warnings = append(warnings, d.say(d.words.MissingCharacter, account, fmt.Sprintf("%U", r)))
		}
	}
	check(d.inv.Account, strings.Join(d.customerAddress(), " "))
	for _, m := range d.inv.Statement.Accounts {
		if m.Account != d.inv.Account {
			check(m.Account, m.Name)
		}
	}
	return warnings
}

func (d *document) lateNotice() string {
	w, payment := d.words, &d.terms.Payment
	var late, exception, returned string
	if rule := payment.LateFee; rule != nil && (rule.Flat > 0 || rule.Rate.Fraction.IsPositive()) {
		var fee string
		switch {
		case !rule.Rate.Fraction.IsPositive():
			fee = rule.Flat.Dollars()
		case rule.Flat > 0:
			fee = d.say(w.LateFlatAndRate, rule.Flat.Dollars(), money.Percent(rule.Rate.Fraction))
		default:
			fee = d.say(w.LateRate, money.Percent(rule.Rate.Fraction))
		}
		often := w.LateOnce
		if rule.Monthly {
			often = w.LateMonthly
		}
		late = d.say(often, max(d.inv.Statement.LastTimely, d.inv.Due).Long(), fee)
		if rule.NotOnPenalties {
			exception = d.say(w.LateNotOnPenalties)
		}
	}
	if check := payment.ReturnedCheck; check != nil && check.Price > 0 {
		returned = d.say(w.ReturnedCheck, check.Price.Dollars())
	}
	return join(" ", late, exception, returned)
}

func (d *document) disputeNotice() string {
	w, carrier := d.words, &d.terms.Carrier
	var contact, limit, regulator, disputed string
	switch address := strings.Join(carrier.Address, ", "); {
	case carrier.Phone != "" && address != "":
		contact = d.say(w.ContactPhoneOrAddress, address)
	case carrier.Phone != "":
		contact = d.say(w.ContactPhone)
	case address != "":
		contact = d.say(w.ContactAddress, address)
	default:
		contact = d.say(w.ContactCarrier)
	}
	if days := d.terms.Payment.DisputeDays; days > 0 {
		limit = d.say(w.DisputeDays, strconv.Itoa(days), d.inv.Date.Add(days).Long())
	}
	if carrier.Regulator != "" {
		regulator = d.say(w.Regulator, carrier.Regulator)
	}
	if amount := d.inv.Statement.Disputed; amount > 0 {
		disputed = d.say(w.Disputed, amount.Dollars())
	}
	return join(" ", contact, limit, regulator, disputed)
}

// drawNotices puts each notice in the shorter of two columns, and returns those that did not fit.
func (d *document) drawNotices(top, bottom int) (more []notice) {
	const headingRoom, gap = 130, 30
	fc, tops := d.faces[regular], [2]int{top, top}
	for _, n := range d.notices() {
		height := headingRoom
		for _, text := range n.paragraphs {
			height += fc.countLines(fc.prepare(text), small.size, columnWidth)*small.leading() + gap
		}
		column, x := 0, left
		if tops[1] < tops[0] {
			column, x = 1, secondLeft
		}
		if d.y = tops[column]; d.y+height-gap > bottom {
			more = append(more, n)
			continue
		}
		d.label(x, d.y+strong.size, columnWidth, strong.colored(d.accent), toLeft, n.heading)
		d.y += headingRoom
		for _, text := range n.paragraphs {
			d.paragraph(x, columnWidth, small, text)
			d.y += gap
		}
		tops[column] = d.y + 70
	}
	return more
}

func (d *document) drawMoreNotices(notices []notice) {
	if len(notices) == 0 {
		return
	}
	d.startSection(d.say(d.words.MoreNotices))
	for _, n := range notices {
		d.startGroup(n.heading)
		for _, text := range n.paragraphs {
			d.note(body, text)
		}
		d.y += 70
	}
}

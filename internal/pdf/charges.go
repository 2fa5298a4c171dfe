package pdf

import (
	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/money"
)

// drawCharges prints every line, account by account and service by service.
func (d *document) drawCharges() {
	w, members := d.words, d.inv.Statement.Accounts
	if len(members) > 0 {
		d.startSection(d.say(w.Accounts))
		for i, m := range members {
			d.rowAbove(ifLast(i, len(members), 1), body, d.say(w.AccountHeading, m.Account, m.Name), m.Subtotal, "")
		}
		d.total(strong, d.say(w.TotalNewCharges), d.inv.NewCharges)
	}
	if len(d.inv.Lines) == 0 {
		return
	}
	d.startSection(d.say(w.Charges))
	names := make(map[string]string, len(members))
	for _, m := range members {
		names[m.Account] = m.Name
	}
	for lines := d.inv.Lines; len(lines) > 0; {
		var own []billing.Line
		own, lines = cutRun(lines, func(a, b *billing.Line) bool { return a.Account == b.Account })
		if len(members) == 0 {
			d.drawAccountLines(own, 1)
			continue
		}
		account, totals := own[0].Account, 1
		if len(lines) == 0 {
			totals++
		}
		heading := d.say(w.AccountHeading, account, names[account])
		d.need(keepTogether + 250 + ifLast(0, len(own), totals)*totalHeight)
		d.paragraph(left, fullWidth, memberStyle, heading)
		d.y += 50
		d.member = heading
		d.drawAccountLines(own, totals)
		d.total(strong.colored(d.accent), d.say(w.AccountSubtotal, account, names[account]), sum(own))
		d.member = ""
		d.y += 60
	}
	d.total(style{bold, 105, d.accent}, d.say(w.TotalNewCharges), d.inv.NewCharges)
}

// cutRun splits off the leading lines that are like the first.
func cutRun(lines []billing.Line, alike func(a, b *billing.Line) bool) (run, rest []billing.Line) {
	n := 1
	for n < len(lines) && alike(&lines[0], &lines[n]) {
		n++
	}
	return lines[:n], lines[n:]
}

func sum(lines []billing.Line) (total money.Cents) {
	for i := range lines {
		total += lines[i].Amount
	}
	return total
}

// ownGroup returns the kind that gives a line a heading apart from the account's other lines, if any.
func ownGroup(line *billing.Line) billing.Kind {
	if line.Service == "" && (line.Kind == billing.Taxed || line.Kind == billing.Correction) {
		return line.Kind
	}
	return ""
}

// drawAccountLines draws one account's lines, which a number of totals will follow.
func (d *document) drawAccountLines(lines []billing.Line, totalsAfter int) {
	w := d.words
	for len(lines) > 0 {
		var group []billing.Line
		group, lines = cutRun(lines, func(a, b *billing.Line) bool { return a.Service == b.Service && ownGroup(a) == ownGroup(b) })
		heading, total := d.say(w.AccountCharges), w.GroupTotal
		switch first := &group[0]; {
		case first.Service != "":
			heading, total = d.serviceHeading(first.Service), w.ServiceTotal
		case first.Kind == billing.Taxed:
			heading, total = d.say(w.Taxes), w.TaxesTotal
			group = groupTaxes(group, d.terms.Taxes.GroupAs)
		case first.Kind == billing.Correction:
			heading = d.say(w.Corrections)
		}
		totals := 0
		if len(lines) == 0 {
			totals = totalsAfter
		}
		if len(group) > 1 {
			totals++
			d.startGroup(heading)
		} else {
			d.startGroupKeeping(heading, totals*totalHeight)
		}
		for i := range group {
			line, section := &group[i], ""
			if line.Rule != "" {
				section = d.say(w.TariffSection, line.Rule)
			}
			d.rowAbove(ifLast(i, len(group), totals), body, line.Description, line.Amount, join(". ", capitalize(line.Why), section))
		}
		if len(group) > 1 {
			d.total(strong, d.say(total), sum(group))
		} else {
			d.y += 70
		}
		d.group = ""
	}
}

// groupTaxes puts taxes other than sales tax into one line, if the tariff names one.
func groupTaxes(taxes []billing.Line, name string) []billing.Line {
	if name == "" {
		return taxes
	}
	var lines []billing.Line
	others, found := billing.Line{Kind: billing.Taxed, Description: name}, false
	for _, tax := range taxes {
		if tax.SalesTax {
			lines = append(lines, tax)
		} else {
			others.Amount, others.Rule, found = others.Amount+tax.Amount, tax.Rule, true
		}
	}
	if found {
		lines = append(lines, others)
	}
	return lines
}

func (d *document) drawPayments() {
	d.drawReceipts(d.say(d.words.PaymentsHeading), d.inv.Statement.Received)
	if since := d.inv.Statement.Since; len(since) > 0 {
		d.drawReceipts(d.say(d.words.SinceHeading, d.inv.Replaces), since)
	}
}

func (d *document) drawReceipts(title string, receipts []billing.Receipt) {
	if len(receipts) == 0 {
		return
	}
	d.startSection(title)
	var total money.Cents
	for i, r := range receipts {
		d.rowAbove(ifLast(i, len(receipts), 1), body, d.say(d.words.PaymentLine, shortDate(r.Date), r.Description), -r.Amount, "")
		total -= r.Amount
	}
	if len(receipts) > 1 {
		d.total(strong, d.say(d.words.PaymentsTotal), total)
	}
}

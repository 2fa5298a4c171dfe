package pdf

import (
	"cmp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/tariff"
)

const (
	bodyTop    = 800 // on pages after the first
	bodyBottom = 7400
	footerRule = 7500
	pad        = 60 // between the edge of a band and its text
	amountRoom = 850
)

var (
	body      = style{regular, 90, ink}
	strong    = style{bold, 90, ink}
	small     = style{regular, 80, ink}
	smallBold = style{bold, 80, ink}
	fine      = style{regular, 75, muted}

	memberStyle = style{bold, 105, ink} // of an account's heading on a joint invoice
)

// document is one invoice being laid out.
type document struct {
	canvas
	inv      *billing.Invoice
	terms    *tariff.Terms
	theme    *theme
	words    *wording
	common   [len(commonPlaceholders)]string
	accent   color // for text, and behind white text
	tint     color
	services map[string]*billing.ServiceLabel
	scratch  []byte

	y       int
	section string // these four are repeated at the top of a new page
	member  string
	group   string
	columns []column
}

func (d *document) reset(inv *billing.Invoice, terms *tariff.Terms, t *theme, faces *[2]*face) {
	*d = document{canvas: canvas{faces: faces, pages: d.pages[:0]}, scratch: d.scratch,
		inv: inv, terms: terms, theme: t, words: &t.words, accent: t.color.readable(), tint: t.color.mix(9, white),
		services: make(map[string]*billing.ServiceLabel, len(inv.Statement.Services))}
	d.common = [...]string{terms.Carrier.Name, terms.Carrier.Phone, inv.Name, inv.Account, inv.Number}
	if inv.Number == "" {
		d.common[len(d.common)-1] = d.say(d.words.NoNumber)
	}
	for i := range inv.Statement.Services {
		d.services[inv.Statement.Services[i].Service] = &inv.Statement.Services[i]
	}
}

func (d *document) number() string { return d.common[len(d.common)-1] }

func (d *document) draw(detail []byte) error {
	calls, err := billing.ReadDetail(detail)
	if err != nil {
		return err
	}
	more := d.drawFront()
	d.y = bodyBottom // whatever follows starts a page
	d.drawMoreNotices(more)
	d.drawCharges()
	d.drawPayments()
	d.drawOffers()
	d.drawDeposits()
	d.drawCards()
	if err := d.drawCalls(calls); err != nil {
		return err
	}
	d.drawFooters()
	return nil
}

func (d *document) title() string {
	switch {
	case d.inv.Status == billing.Draft:
		return d.say(d.words.TitleDraft)
	case d.inv.Replaces != "":
		return d.say(d.words.TitleReplacement)
	case d.inv.Statement.Final:
		return d.say(d.words.TitleFinal)
	}
	return d.say(d.words.Title)
}

// mark returns the word that every page bears if the invoice is not a bill.
func (d *document) mark() string {
	switch d.inv.Status {
	case billing.Draft:
		return d.say(d.words.WatermarkDraft)
	case billing.Void:
		return d.say(d.words.WatermarkVoid)
	}
	return ""
}

// need starts a new page, with the headings in force, unless this one has a height left.
func (d *document) need(height int) {
	if d.y+height <= bodyBottom {
		return
	}
	d.addPage()
	d.watermark(d.mark())
	const baseline = 520
	taken := d.label(right, baseline, fullWidth*3/5, small.colored(muted), toRight, d.say(d.words.PageHeader, shortDate(d.inv.Date)))
	d.label(left, baseline, fullWidth-taken-200, style{bold, 100, d.accent}, toLeft, d.terms.Carrier.Name)
	d.rect(left, baseline+70, fullWidth, 15, d.theme.color)
	d.y = bodyTop
	if d.section != "" {
		d.drawSectionTitle(d.say(d.words.Continued, d.section))
	}
	if d.member != "" {
		d.label(left, d.y+memberStyle.size, fullWidth, memberStyle, toLeft, d.member)
		d.y += memberHeight
	}
	if d.group != "" {
		d.drawBand()
		d.label(left+pad, d.y+122, fullWidth-2*pad, strong, toLeft, d.group)
		d.y += bandHeight + 30
	}
	if d.columns != nil {
		d.drawColumnHeadings()
	}
}

const (
	bandHeight   = 180
	memberHeight = 180
	totalHeight  = 280 // at most, if it is one line
	// keepTogether is room for a heading and what follows it, so that no heading ends a page.
	keepTogether = 750
)

func (d *document) startSection(title string) {
	d.section, d.group, d.columns = "", "", nil
	d.y += 160
	d.need(keepTogether + 450)
	d.drawSectionTitle(title)
	d.section = title
}

func (d *document) drawSectionTitle(title string) {
	d.label(left, d.y+120, fullWidth, style{bold, 130, d.accent}, toLeft, title)
	d.y += 200
}

func (d *document) drawBand() { d.rect(left, d.y, fullWidth, bandHeight, d.tint) }

// startGroup draws a heading on a band.
func (d *document) startGroup(title string) { d.startGroupKeeping(title, 0) }

// startGroupKeeping is startGroup where an extra height must stay with the heading.
func (d *document) startGroupKeeping(title string, extra int) {
	d.group, d.columns = "", nil
	d.need(keepTogether + extra)
	fc := d.faces[bold]
	for t := fc.prepare(title); t.text != ""; {
		var line printable
		line, t = fc.cut(t, strong.size, fullWidth-2*pad)
		d.need(bandHeight)
		d.drawBand()
		d.show(left+pad, d.y+122, strong, line)
		if d.y += bandHeight; t.text != "" {
			d.y -= 50
		}
	}
	d.y += 30
	d.group = title
}

// paragraph flows text down the page, and onto the next.
func (d *document) paragraph(x, width int, s style, text string) {
	fc := d.faces[s.weight]
	for t := fc.prepare(text); t.text != ""; d.y += s.leading() {
		var line printable
		line, t = fc.cut(t, s.size, width)
		d.need(s.leading())
		d.show(x, d.y+s.size, s, line)
	}
}

// note is a paragraph the width of the page.
func (d *document) note(s style, text string) {
	if text != "" {
		d.paragraph(left+pad, fullWidth-2*pad, s, text)
		d.y += 30
	}
}

const descriptionWidth = fullWidth - 2*pad - amountRoom - 100

// ifLast returns n for the last of some items, and 0 for the others.
func ifLast(index, items, n int) int {
	if index == items-1 {
		return n
	}
	return 0
}

// row is a description and an amount, with small print below.
func (d *document) row(s style, description string, amount money.Cents, smallPrint string) {
	d.rowAbove(0, s, description, amount, smallPrint)
}

// rowAbove is a row that stays with the totals below it, so that none of them opens a page.
func (d *document) rowAbove(totals int, s style, description string, amount money.Cents, smallPrint string) {
	fc := d.faces[s.weight]
	t := fc.prepare(description)
	height := max(1, fc.countLines(t, s.size, descriptionWidth)) * s.leading()
	if smallPrint != "" {
		height += d.faces[regular].countLines(d.faces[regular].prepare(smallPrint), fine.size, descriptionWidth) * fine.leading()
	}
	d.need(min(height, inch) + totals*totalHeight)
	first, rest := fc.cut(t, s.size, descriptionWidth)
	d.show(left+pad, d.y+s.size, s, first)
	d.label(right-pad, d.y+s.size, amountRoom, s, toRight, amount.Dollars())
	d.y += s.leading()
	d.paragraph(left+pad, descriptionWidth, s, rest.text)
	d.paragraph(left+pad, descriptionWidth, fine, smallPrint)
	d.y += 35
}

// total is a row below a rule.
func (d *document) total(s style, description string, amount money.Cents) {
	d.need(s.leading() + 30)
	d.rule(left, d.y, fullWidth, faint)
	d.y += 30
	d.row(s, description, amount, "")
	d.y += 70
}

func (d *document) drawFooters() {
	pages, footer := strconv.Itoa(len(d.pages)), d.say(d.words.PageFooter)
	for i, p := range d.pages {
		d.page = p
		d.rule(left, footerRule, fullWidth, faint)
		d.label(left, footerRule+120, fullWidth*3/4, fine, toLeft, footer)
		d.label(right, footerRule+120, fullWidth/5, fine, toRight, d.say(d.words.PageNumber, strconv.Itoa(i+1), pages))
	}
}

func shortDate(day civil.Date) string { return day.Format("Jan 2, 2006") }

// count prints 12,345.
func count(n int) string {
	s := strconv.Itoa(n)
	for at := len(s) - 3; at > 0; at -= 3 {
		s = s[:at] + "," + s[at:]
	}
	return s
}

func capitalize(s string) string {
	if r, size := utf8.DecodeRuneInString(s); unicode.IsLower(r) {
		return string(unicode.ToUpper(r)) + s[size:]
	}
	return s
}

// join joins the parts that are not empty.
func join(separator string, parts ...string) string {
	kept := parts[:0]
	for _, part := range parts {
		if part != "" {
			kept = append(kept, part)
		}
	}
	return strings.Join(kept, separator)
}

func (d *document) serviceHeading(id string) string {
	label := d.services[id]
	switch {
	case label == nil:
		return id
	case label.Number != "":
		return d.say(d.words.ServiceHeadingNumber, cmp.Or(label.Name, id), id, label.Number.Pretty())
	}
	return d.say(d.words.ServiceHeading, cmp.Or(label.Name, id), id, "")
}

// forAccount says whose a heading is, on a joint invoice.
func (d *document) forAccount(heading, account string) string {
	if len(d.inv.Statement.Accounts) == 0 {
		return heading
	}
	return d.say(d.words.ForAccount, heading, account)
}

package explain

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"strings"

	"github.com/billd/billd/internal/cdr"
	"github.com/billd/billd/internal/cells"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/rating"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/tariff"
)

var quoteColumns = []sheet.Column{
	{Name: "tariff", Required: true}, {Name: "product", Required: true, Synonyms: []string{"plan"}}, {Name: "time_zone", Synonyms: []string{"zone", "tz"}},
}

// Quoter prices calls with no database. Each call is priced alone, with all of any included minutes unused.
type Quoter struct {
	Tariff  func(code string) (*tariff.Tariff, error)
	Numbers rating.Numbers // may be nil
}

// Quote writes id,amount,explanation for each call in a file. A call with no price gets no
// amount, and its cause as the explanation; each such cause is also passed to unpriced.
func (q Quoter) Quote(file sheet.File, w io.Writer, unpriced func(error)) error {
	reader, err := cdr.Open(file, cdr.Options{ExtraColumns: quoteColumns})
	if err != nil {
		return fault.Errorf(fault.Invalid, "%w", err)
	}
	defer reader.Close()
	out := csv.NewWriter(w)
	err = out.Write([]string{"id", "amount", "explanation"})
	for err == nil && reader.Next() {
		record := reader.Record()
		amount, why, cause := q.price(record, reader.Row())
		if cause != nil {
			why = cause.Error()
			unpriced(fmt.Errorf("%s: line %d: %w", file.Name, record.Line, cause))
		}
		id := record.ID
		if reader.Row().Cell("id").Empty() {
			id = fmt.Sprintf("line %d", record.Line)
		}
		err = out.Write([]string{cells.Text(id), amount, cells.Text(why)})
	}
	out.Flush()
	if err := reader.Err(); err != nil {
		return fault.Errorf(fault.Invalid, "%w", err)
	}
	return cmp.Or(err, out.Error())
}

func (q Quoter) price(record *cdr.Record, row *sheet.Row) (amount, why string, err error) {
	if record.Problem != nil {
		return "", "", record.Problem
	}
	t, err := q.Tariff(strings.ToLower(row.Cell("tariff").Text()))
	if err != nil {
		return "", "", err
	}
	zone, err := civil.Zone(cmp.Or(row.Cell("time_zone").Text(), t.Latest().Carrier.TimeZone))
	if err != nil {
		return "", "", err
	}
	c := record.Call
	if record.Floating {
		c.Start = civil.InZone(c.Start, zone)
	}
	day := civil.DateOf(c.Start.In(zone))
	product, err := t.Product(strings.ToLower(row.Cell("product").Text()), day)
	if err != nil {
		return "", "", err
	}
	if free := cmp.Or(string(record.NotBillable), string(rating.WhyFree(&c, product, ""))); free != "" {
		return "0.00", "not billed: " + free, nil
	}
	plan := rating.Plan{Terms: t.On(day), Product: product, Clock: civil.NewClock(zone)}
	if product.Usage != nil {
		plan.Included = product.Usage.IncludedMinutes
	}
	located := q.Numbers.Locate(c, product, "", plan.Terms.Carrier.State)
	result, why, err := plan.Explain(&located)
	if err != nil {
		return "", "", err
	}
	return result.Amount.String(), why, nil
}

package importer

import (
	"context"
	"strconv"
	"strings"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/rating"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

var numbers = records[rating.Exchange]{
	table: store.Exchanges,
	columns: []sheet.Column{
		optional("npa_nxx", "exchange", "prefix"), optional("npa", "area code"), optional("nxx"), {Name: "state", Required: true, Synonyms: stateColumn.Synonyms},
		optional("rate_center", "rate centre", "rc", "locality", "city"), optional("lata"), optional("carrier", "carrier class", "class"),
		optional("mobile", "wireless"), optional("v", "v coordinate", "vertical"), optional("h", "h coordinate", "horizontal"),
	},
	read:     readExchange,
	key:      func(e rating.Exchange) string { return e.Code },
	checkAll: rematchSharedNumbers,
	retries:  routingReasons,
	repeats:  true, // a table by thousands-block lists an exchange ten times
}

// rematchSharedNumbers divides calls again between a local line and its long-distance plan.
func rematchSharedNumbers(ctx context.Context, c *checker, _ []change[rating.Exchange]) error {
	shared, err := c.tx.SharedNumbers(ctx)
	if err != nil {
		return err
	}
	return rematch(ctx, c.tx, nil, shared, nil)
}

func readExchange(row *sheet.Row) rating.Exchange {
	code := row.Cell("npa_nxx")
	if code.Empty() {
		code = row.Cell("npa").Joined(row.Cell("nxx"))
	}
	e := rating.Exchange{Code: strings.NewReplacer("-", "", " ", "", "/", "", ".", "").Replace(code.Text()),
		State: readState(row.Cell("state")), RateCenter: readText(row.Cell("rate_center")), LATA: readInt(row.Cell("lata"), 0, 0, 99999),
		Carrier: readWord(row.Cell("carrier"), "", call.CarrierClasses...), Mobile: row.Cell("mobile").Flag(),
		V: readInt(row.Cell("v"), 0, -99999, 99999), H: readInt(row.Cell("h"), 0, -99999, 99999)}
	if !call.Number(e.Code + "0000").IsNANP() {
		row.Reject("six digits in npa_nxx, or three each in npa and nxx, not " + strconv.Quote(code.Text()))
	}
	return e
}

// ReadNumbers reads a numbering table without storing it.
func ReadNumbers(file sheet.File) (rating.Numbers, error) {
	reader, err := sheet.Open(file, numbers.columns)
	if err != nil {
		return nil, invalid(err)
	}
	defer reader.Close()
	c, table := &checker{summary: &Summary{File: file.Name}}, rating.Numbers{}
	for _, read := range numbers.readAll(c, reader) {
		table[read.After.Code] = *read.After
	}
	if err := reader.Err(); err != nil {
		return nil, invalid(err)
	}
	return table, c.refusal()
}

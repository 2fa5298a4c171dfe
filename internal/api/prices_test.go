package api_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/billd/billd/internal/auth"
)

func TestQuoteUnderUploadedTariffs(t *testing.T) {
	c := newClient(t).as(auth.Viewer)
	calls := file{"file", "calls.csv", "id,tariff,product,start,seconds,to\n" +
		"1,valley,long-distance,2025-01-21 10:00,125,2085550199\n" +
		"2,hill,long-distance,2025-01-21 10:00,125,2085550199\n" +
		"3,rrv,mts,2025-01-21 10:00,125,2085550199\n"}
	own := file{"tariff", "valley.yaml", strings.Replace(valley, "DECK", "decks/rates.csv", 1)}
	deck := file{"deck", "rates.csv", "prefix,price\n1208,0.071\n"}
	built := file{"tariff", "hill.yaml", "code: hill\nextends: valley\ncalls: {rounding: down}\n"}

	// 125 seconds are 3 minutes. At 0.071 they are 0.213: 0.22 rounded up, and 0.21 down. At the stored 0.404, 1.212 goes up to 1.22.
	c.upload("/v1/quote", calls, own, built, deck).is(200).says("\n1,0.22,").says("\n2,0.21,").says("\n3,1.22,")
	// A file with a stored tariff's code takes its place, and 1.212 goes down to 1.21.
	c.upload("/v1/quote", calls, file{"tariff", "mine.yaml", "code: rrv\nextends: rrv\ncalls: {rounding: down}\n"}).is(200).says("\n3,1.21,")
	// Two tariffs may name one deck.
	c.upload("/v1/quote", calls, own, file{"tariff", "hill.yaml", strings.Replace(own.content, "code: valley", "code: hill", 1)}, deck).is(200).says("\n2,0.22,")
	// Nothing was kept.
	c.upload("/v1/quote", calls).is(200).says("\n1,,").says("\n3,1.22,")

	for says, files := range map[string][]file{
		"not uploaded":        {calls, own},
		"valley":              {calls, built, own, deck},
		"valley.yaml:11":      {calls, {"tariff", "valley.yaml", own.content + "colour: red\n"}, deck},
		"empty.yaml":          {calls, {"tariff", "empty.yaml", ""}},
		"no tariff":           {calls, deck},
		"two decks are named": {calls, own, deck, deck},
		"at most 20":          append(slices.Repeat([]file{own}, 21), calls, deck),
		"there is no file":    {own, deck},
	} {
		c.upload("/v1/quote", files...).is(422).says(says)
	}
}

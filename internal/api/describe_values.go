package api

import (
	"reflect"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/cdr"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/explain"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/journal"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/prepaid"
	"github.com/billd/billd/internal/report"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/tariff"
)

// form is how the values of a type are written.
type form struct{ format, pattern, example string }

var (
	moneyForm = form{"decimal", `-?[0-9]+\.[0-9]{2}`, "5.27"}
	dateForm  = form{"date", `[0-9]{4}-[0-9]{2}-[0-9]{2}`, "2025-02-01"}
	cycleForm = form{"year-month", `[0-9]{4}-(0[1-9]|1[0-2])`, "2025-01"}
)

var forms = map[reflect.Type]form{
	reflect.TypeFor[money.Cents](): moneyForm,
	reflect.TypeFor[civil.Date]():  dateForm,
	reflect.TypeFor[dateParam]():   dateForm,
	reflect.TypeFor[civil.Cycle](): cycleForm,
	reflect.TypeFor[cycleParam]():  cycleForm,
}

// enums has the words of each type that is a closed set.
var enums = enumsOf(
	auth.Roles, billing.Kinds, billing.HoldReasons, call.Jurisdictions, cdr.Formats, explain.Statuses,
	importer.Kinds, store.DeliveryStatuses, tariff.Classes, tariff.Standings, reportNames(),
	append([]call.Kind{call.Direct}, call.Kinds...),
	[]billing.Status{billing.Draft, billing.Issued, billing.Void},
	[]billing.Party{billing.Customer, billing.Carrier},
	[]journal.Event{journal.Invoiced, journal.Voided, journal.Paid, journal.Returned, journal.Refunded, journal.Deposit, journal.Opened, journal.CardSold},
	[]prepaid.Status{prepaid.Active, prepaid.UsedUp, prepaid.Expired, prepaid.Forfeited},
	[]report.Default{report.LatestCycle, report.LatestMonth, report.AllTime, report.Today},
	[]report.Kind{report.Text, report.Account, report.Invoice, report.Date, report.Money, report.Count},
	[]report.Param{report.Cycle, report.From, report.To, report.AsOf, report.Tariff},
	[]store.EventKind{store.RunFinished, store.InvoiceIssued, store.InvoiceVoided},
	[]store.RunStatus{store.Running, store.Done, store.Failed},
)

// differenceKinds are wider than the kinds of line.
var differenceKinds = wordsOf(billing.DifferenceKinds...)

// enumsOf files each slice of words under the type of its elements.
func enumsOf(lists ...any) map[reflect.Type][]any {
	byType := map[reflect.Type][]any{}
	for _, list := range lists {
		element := reflect.TypeOf(list).Elem()
		for _, word := range reflect.ValueOf(list).Seq2() {
			byType[element] = append(byType[element], word.String())
		}
	}
	return byType
}

func wordsOf[T ~string](words ...T) []any { return enumsOf(words)[reflect.TypeFor[T]()] }

func reportNames() (names []reportName) {
	for _, r := range report.Catalogue {
		names = append(names, reportName(r.Name))
	}
	return names
}

package api

import (
	"reflect"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/cdr"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/prepaid"
	"github.com/billd/billd/internal/report"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

// bookNotes describe accounts, imports, tariffs and the books.
var bookNotes = map[reflect.Type]notes{
	// Accounts.
	reflect.TypeFor[billing.Account](): {
		"name":          {text: "As it prints"},
		"class":         {text: "It decides which products, offers and terms apply"},
		"time_zone":     {text: "As America/Chicago; empty for the tariff's"},
		"street":        {text: "Where the invoice goes"},
		"city":          {text: "Taxes match on `city`, `state` and `zip`"},
		"state":         {text: "As ID"},
		"zip":           {text: "The ZIP code"},
		"email":         {text: "Where the invoice is mailed; empty if it is printed"},
		"cycle_day":     {text: "The day of the month on which its period begins, 1 to 31"},
		"bill_to":       {text: "The account whose invoice carries this one; empty if it is its own payer"},
		"standing":      {text: "For offers; empty if not given", mayBeEmpty: true},
		"previous_bill": {text: "The last monthly bill from the previous carrier, for offers and terms"},
		"tax_exempt":    {text: "Whether it pays no tax"},
		"exempt_from":   {text: "Names of single taxes that it does not pay"},
		"billed_from":   {text: "Its first cycle in billd, if it came from another system; else empty", mayBeEmpty: true},
	},
	reflect.TypeFor[accountDetail](): {
		"services":      {text: "Ended ones too"},
		"plan_moves":    {text: "Changes of a service's rate category, oldest first"},
		"balances":      {text: "Opening balances from a previous system"},
		"refunds":       {text: "Credit balances paid back"},
		"disputes":      {text: "Amounts that the customer contests, closed ones too"},
		"deposits":      {text: "Every deposit; `Position.deposits` has those still held"},
		"outages":       {text: "Times out of service"},
		"adjustments":   {text: "Charges, credits and fees made by hand"},
		"enrollments":   {text: "The offers that it has chosen"},
		"confirmations": {text: "Its calls to keep an offer"},
		"cards":         {text: "Each issue and recharge of a prepaid card; `Position.cards` has what is left"},
		"history":       {text: "Invoices from a previous system, as far as offers count them"},
	},
	reflect.TypeFor[store.AccountRow](): {
		"number":   {text: "One of its telephone numbers, in service if any is"},
		"services": {text: "How many it has"},
		"ended":    {text: "Its last day, if every service has one"},
		"balance":  {text: "Invoiced, less received. An account billed to another has none of its own"},
	},
	reflect.TypeFor[billing.Position](): {
		"balance":   {text: "Invoiced, less received; negative for a credit"},
		"disputed":  {text: "The sum of open disputes"},
		"unpaid":    {text: "The bills not fully paid, oldest first. Disputed amounts count as paid"},
		"closed":    {text: "Whether its final invoice is out"},
		"refund_by": {text: "When a closed account's credit balance must be paid back, if the tariff says"},
		"deposits":  {text: "Deposits not yet returned"},
		"cards":     {text: "Prepaid cards as of the last invoice, which is when calls draw them down"},
		"offers":    {text: "Each enrollment, and the next thing that it gives"},
	},
	reflect.TypeFor[billing.UnpaidBill](): {
		"invoice":     {text: "Its number; empty for an opening balance"},
		"last_timely": {text: "The last day on which a payment is not late"},
		"unpaid":      {text: "What is left of it"},
	},
	reflect.TypeFor[billing.HeldDeposit](): {
		"interest": {text: "Earned so far"},
		"why":      {text: "The arithmetic of `interest`"},
	},
	reflect.TypeFor[billing.OfferPosition](): {
		"chosen": {text: "The day of the enrollment"},
		"coming": {text: "The cycle of the account's next invoice"},
		"next":   {text: "Absent if nothing is coming"},
	},
	reflect.TypeFor[prepaid.State](): {
		"loaded":   {text: "Its first value and its recharges"},
		"drawn":    {text: "What has been taken from it"},
		"left":     {text: "Lost, unless `status` is active"},
		"last_day": {text: "The last day it can be used, if it has one"},
	},
	reflect.TypeFor[store.StatementEntry](): {
		"ref":     {text: "The invoice's number, or the record's id"},
		"amount":  {text: "Negative if it lowers the balance"},
		"balance": {text: "After it"},
	},
	reflect.TypeFor[billing.Service](): {
		"end":      {text: "Its last day; empty while it runs", mayBeEmpty: true},
		"ended_by": {text: "Ending by the `carrier` waives termination charges"},
		"price":    {text: "A contract's monthly price for one; null for the tariff's"},
	},
	reflect.TypeFor[billing.PlanMove](): {
		"date": {text: "The first day of calls at the new rates"},
		"from": {text: "The product before"},
		"to":   {text: "The product after"},
	},
	reflect.TypeFor[billing.CategoryChange](): {
		"why_not": {text: "Set if the service stays where it is"},
	},
	reflect.TypeFor[billing.Payment](): {
		"returned":   {text: "The day the bank sent it back; else empty", mayBeEmpty: true},
		"bank_error": {text: "Whether its return was the bank's mistake, for which some tariffs charge no fee"},
	},
	reflect.TypeFor[billing.Deposit](): {
		"rate":     {text: "Yearly interest as a fraction, so 0.02 for 2%; null for the tariff's"},
		"released": {text: "The day it was released; else empty", mayBeEmpty: true},
	},
	reflect.TypeFor[billing.Dispute](): {
		"closed":   {text: "The day it was settled; empty while it is open", mayBeEmpty: true},
		"credited": {text: "The amount given back"},
		"invoice":  {text: "The number of the invoice contested, if known"},
	},
	reflect.TypeFor[billing.Outage](): {
		"requested": {text: "Whether the customer asked for a credit"},
	},
	reflect.TypeFor[billing.Adjustment](): {
		"amount": {text: "Negative for a credit"},
		"fee":    {text: "The code of one of the tariff's fees, if it is one"},
		"waives": {text: "The number of the invoice whose fee it gives back, if any"},
	},
	reflect.TypeFor[billing.Enrollment](): {
		"service":     {text: "Empty if it is for the whole account"},
		"counts_from": {text: "The first cycle that the offer counts, if one was given", mayBeEmpty: true},
	},
	reflect.TypeFor[billing.CardLoad](): {
		"expires":   {text: "The expiry printed on the card, if one was given", mayBeEmpty: true},
		"forfeited": {text: "The day its value was forfeited; else empty", mayBeEmpty: true},
	},
	reflect.TypeFor[billing.EarlierInvoice](): {
		"date":     {text: "Empty for the day after its period", mayBeEmpty: true},
		"eligible": {text: "The charges that count towards offers"},
		"late":     {text: "Whether it was paid late"},
	},

	// Imports.
	reflect.TypeFor[importer.Summary](): {
		"import":   {text: "The import's id, by which to undo it; absent if nothing was stored"},
		"kind":     {text: "What the file holds"},
		"file":     {text: "The file's name"},
		"format":   {text: "Of a file of calls", words: wordsOf(append([]cdr.Format{cdr.Mapped}, cdr.Formats...)...)},
		"reasons":  {text: "How many rows were `not_billable` or `held`, by why"},
		"examples": {text: "The first few rows held, in words"},
		"released": {text: "How many calls held before are now billable"},
		"warnings": {text: "What a person should know, in words"},
		"error":    {text: "Why none of a file of calls was taken"},
	},
	reflect.TypeFor[store.Counts](): {
		"read":         {text: "Rows read: the sum of `imported`, `updated`, `duplicate`, `not_billable` and `held`"},
		"imported":     {text: "Rows that were new"},
		"updated":      {text: "Rows that changed a stored record"},
		"duplicate":    {text: "Rows that were already stored just so"},
		"not_billable": {text: "Calls that cost nothing, such as unanswered ones"},
		"held":         {text: "Calls that wait for a person"},
	},
	reflect.TypeFor[store.Import](): {
		"kind":      {text: "What the file held", words: wordsOf(importer.Kinds...)},
		"undone_at": {text: "Null unless it was taken back"},
	},
	reflect.TypeFor[sheet.Problem](): {
		"line":     {text: "0 for a single record"},
		"column":   {text: "Empty if the whole row is at fault"},
		"expected": {text: "What should have been there, in words"},
	},

	// Tariffs.
	reflect.TypeFor[tariffOutline](): {
		"extends":   {text: "The code of the tariff that it builds on"},
		"revisions": {text: "Their effective dates, oldest first; the first may be empty", mayBeEmpty: true},
	},
	reflect.TypeFor[storedTariff](): {
		"first_cycle": {mayBeEmpty: true},
	},
	reflect.TypeFor[importer.AddedTariff](): {
		"unchanged": {text: "Whether the newest version was already this file"},
		"released":  {text: "How many held calls now have a price"},
	},

	// The books.
	reflect.TypeFor[store.Overview](): {
		"cycles":    {text: "The last twelve, newest first"},
		"months":    {text: "The last twelve, oldest first"},
		"attention": {text: "What waits for a person"},
	},
	reflect.TypeFor[store.MonthTotal](): {
		"month":     {text: "A calendar month"},
		"billed":    {text: "Invoices, less voids"},
		"collected": {text: "Payments, less returns and refunds"},
	},
	reflect.TypeFor[store.Aged](): {
		"current":  {text: "Not past due"},
		"disputed": {text: "In an open dispute, or to be credited on the next invoice"},
		"credit":   {text: "Negative: owed to customers"},
		"balance":  {text: "The sum of the other amounts"},
	},
	reflect.TypeFor[store.Aging](): {
		"accounts": {text: "How many have a balance"},
		"day":      {text: "The balances are those at the end of this day"},
		"at":       {text: "When they were worked out"},
		"renewing": {text: "Whether newer ones are being worked out"},
	},
	reflect.TypeFor[store.Attention](): {
		"held_accounts":      {text: "The first hundred, newest cycle first"},
		"more_held_accounts": {text: "Whether there are more than `held_accounts` lists"},
		"failed_runs":        {text: "Those that no later run has made good"},
	},
	reflect.TypeFor[store.Verification](): {
		"faults": {text: "Each names a record; at most 100 of each kind"},
	},
	reflect.TypeFor[store.CallCensus](): {
		"imported": {text: "Rows read, less duplicates: the sum of the other counts"},
		"waiting":  {text: "For an invoice still to come"},
	},
	reflect.TypeFor[report.Report](): {
		"params":  {text: "The parameters that it takes"},
		"default": {text: "What it covers unless told otherwise"},
	},
	reflect.TypeFor[report.Document](): {
		"params": {text: "As used, with the defaults filled in"},
		"rows":   {text: "Each by `ReportColumn.key`. A count is a number, an empty cell null, and any other a string"},
		"totals": {text: "Of the columns that have one"},
	},

	// Delivery and access.
	reflect.TypeFor[store.Mail](): {
		"address": {text: "The last one tried, or else the account's"},
		"status":  {text: "It is `unsent` if nobody asked or there is no address, and `queued` between attempts too"},
		"answer":  {text: "The mail server's last, or why there is none"},
		"sent_at": {text: "When a server last took it"},
	},
	reflect.TypeFor[store.WebhookMessage](): {
		"message_id": {text: "Its webhook-id header"},
		"subject":    {text: "An invoice's number or a run's id"},
	},
	reflect.TypeFor[store.Token](): {
		"last_used_at": {text: "To the minute"},
	},
}

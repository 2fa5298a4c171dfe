package api

import (
	"reflect"
	"strings"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/explain"
	"github.com/billd/billd/internal/promotions"
	"github.com/billd/billd/internal/store"
)

// billingNotes describe invoices, calls and runs.
var billingNotes = map[reflect.Type]notes{
	// Invoices.
	reflect.TypeFor[store.Invoice](): {
		"id": {text: "Its `number`, or on a draft \"draft-\" and a serial. Routes take this"},
	},
	reflect.TypeFor[billing.Invoice](): {
		"number":           {text: "Empty on a draft"},
		"account":          {text: "The payer"},
		"name":             {text: "The payer's name"},
		"cycle":            {text: "The month in which its period begins"},
		"status":           {text: "A `draft` has no number and is not on the books. A `void` one has been replaced"},
		"date":             {text: "The day it is dated"},
		"due":              {text: "The day by which to pay"},
		"previous_balance": {text: "What was owed at the invoice before"},
		"payments":         {text: "Received since the invoice before, less returned payments and refunds"},
		"new_charges":      {text: "The sum of `lines`"},
		"amount_due":       {text: "`previous_balance` less `payments`, plus `new_charges`. Negative for a credit"},
		"lines":            {text: "Its charges and credits. Routes count them from 1"},
		"tariff_version":   {text: "The stored version of the tariff file that priced it"},
		"tariff_revision":  {text: "The effective date of the terms in force on its `date`; empty if they have none", mayBeEmpty: true},
		"calls":            {text: "How many calls it bills"},
		"replaces":         {text: "The number of the void invoice that it replaces"},
		"replaced_by":      {text: "On a void invoice, the number of its replacement"},
		"flags":            {text: "On a draft, what a clerk should look at, in words"},
		"statement":        {text: "What it tells the customer beside its lines"},
	},
	reflect.TypeFor[billing.Line](): {
		"kind":        {text: "`usage` is whole calls with their per-call charges; `deposit` is one given back; `correction` mends an earlier invoice"},
		"service":     {text: "Empty if it is not for one service"},
		"description": {text: "As it prints"},
		"amount":      {text: "Negative for a credit"},
		"rule":        {text: "The tariff section behind it, if any"},
		"why":         {text: "Its inputs and arithmetic, in words"},
		"account":     {text: "The payer, or an account that the invoice carries"},
		"period":      {text: "The cycle that it pays for, or that it corrects"},
		"ref":         {text: "The record, offer, tax or jurisdiction behind it"},
		"corrects":    {text: "On a correction, the kind of line corrected"},
		"sales_tax":   {text: "Whether it is a sales tax, which prints apart where a tariff sums the other taxes"},
	},
	reflect.TypeFor[billing.Statement](): {
		"period":      {text: "The days of the cycle"},
		"last_timely": {text: "The last day on which a payment is not late"},
		"final":       {text: "Whether it is the last invoice of an account whose services have ended"},
		"refund_by":   {text: "When a final credit balance must be paid back, if the tariff says"},
		"address":     {text: "Where it goes"},
		"accounts":    {text: "If it carries other accounts: each one, the payer first"},
		"services":    {text: "The services that its lines and calls refer to"},
		"received":    {text: "The payments, returns and refunds that add up to `Invoice.payments`"},
		"since":       {text: "On a replacement, those received after the original's cut-off. They are not taken off `Invoice.amount_due`"},
		"recent":      {text: "Up to twelve earlier bills, oldest first"},
		"deposits":    {text: "Deposits still held"},
		"disputed":    {text: "The sum of open disputes"},
		"offers":      {text: "What each offer did on it"},
		"cards":       {text: "Its accounts' prepaid cards"},
	},
	reflect.TypeFor[billing.Member](): {
		"subtotal": {text: "The sum of this account's lines"},
	},
	reflect.TypeFor[billing.ServiceLabel](): {
		"name":      {text: "Its product's name"},
		"toll_free": {text: "Whether its call detail shows who called"},
		"prepaid":   {text: "Whether its calls were paid from a card"},
	},
	reflect.TypeFor[billing.Receipt](): {
		"id":     {text: "The payment's or refund's id"},
		"amount": {text: "Negative for a returned payment or a refund"},
	},
	reflect.TypeFor[billing.RecentBill](): {
		"total": {text: "Its new charges"},
	},
	reflect.TypeFor[civil.Span](): {
		"first": {text: "The first day"},
		"last":  {text: "The last day, which is included"},
	},
	reflect.TypeFor[store.InvoiceRow](): {
		"id":      {text: "Its `number`, or on a draft \"draft-\" and a serial. Routes take this"},
		"number":  {text: "Empty on a draft"},
		"account": {text: "The payer"},
		"flags":   {text: "On a draft, what a clerk should look at, in words"},
	},
	reflect.TypeFor[promotions.Outcome](): {
		"invoice": {text: "Which invoice this is, as the offer counts them"},
		"credit":  {text: "The credit given"},
		"cards":   {text: "The value of each card given"},
		"why":     {text: "The arithmetic of what was given"},
		"why_not": {text: "The conditions that a scheduled credit failed"},
		"next":    {text: "When it next gives something"},
	},
	reflect.TypeFor[promotions.Next](): {
		"invoice":      {text: "Which invoice that will be, as the offer counts them"},
		"must_confirm": {text: "Whether the customer has yet to call to keep the offer"},
		"confirm_by":   {text: "The last day to call, if sooner than the invoice"},
	},

	// Calls.
	reflect.TypeFor[explain.Call](): {
		"start":          {text: "When it was answered, in the account's zone"},
		"seconds":        {text: "How long it lasted"},
		"billed_seconds": {text: "Its length after the tariff's minimum and increments"},
		"destination":    {text: "The place that call detail shows"},
		"kind":           {text: "Empty if it was dialled direct"},
		"flags":          {text: "Any of these, separated by spaces: " + strings.Join(call.FlagNames, ", ")},
		"period":         {text: "The tariff's rate period, such as day or evening, if it has any"},
		"prepaid":        {text: "Whether it was paid from a card, and so is not in the invoice's total"},
		"why":            {text: "Its arithmetic, in words"},
	},
	reflect.TypeFor[explain.Fate](): {
		"status":  {text: "A call is `waiting` for an invoice still to come, and `held` for a person"},
		"detail":  {text: "Why, unless it is billed"},
		"invoice": {text: "The number of the invoice that billed it"},
		"call":    {text: "As that invoice billed it"},
	},
	reflect.TypeFor[store.HeldCall](): {
		"import":  {text: "The id of the import that brought it"},
		"line":    {text: "Its line in `file`"},
		"reason":  {text: "Why it is held. Filters call this cause"},
		"detail":  {text: "The same in words"},
		"account": {text: "Empty if not known"},
		"service": {text: "Empty if not known"},
		"start":   {text: "In UTC, or with no offset if its zone is not known; empty if unreadable"},
	},
	reflect.TypeFor[store.HeldCount](): {
		"reason": {text: "Why they are held. Filters call this cause"},
	},

	// Runs and cycles.
	reflect.TypeFor[runOptions](): {
		"date": {mayBeEmpty: true},
	},
	reflect.TypeFor[startedRun](): {
		"id": {text: "Ask GET /v1/runs/{id} until its status is no longer running"},
	},
	reflect.TypeFor[store.RunRequest](): {
		"cycle":        {text: "The cycle that it bills"},
		"date":         {text: "The invoices' date"},
		"date_given":   {text: "Whether the request named `date`. If not, a period must also have ended in the account's own zone"},
		"account":      {text: "The one account asked for; empty for all"},
		"draft":        {text: "Whether it issues nothing"},
		"rerun":        {text: "Whether it bills an issued cycle again"},
		"reason":       {text: "Why it was asked for, in the requester's words"},
		"requested_by": {text: "A user, a token or the schedule"},
		"scheduled":    {text: "Whether the schedule began it"},
		"wait_days":    {text: "On a scheduled run, how many days a period waits after its end for late call files"},
	},
	reflect.TypeFor[store.Run](): {
		"id":          {text: "The run's id"},
		"status":      {text: "A run that is `done` may still have held accounts or calls"},
		"error":       {text: "Why it failed"},
		"started_at":  {text: "When it began"},
		"finished_at": {text: "Null while it runs"},
		"accounts":    {text: "How many payers it has to look at. Not all need get an invoice"},
		"billed":      {text: "Progress: how many of `accounts` it has worked out, whether or not they got an invoice"},
		"rendered":    {text: "Progress: how many of `accounts` have no PDF left to render"},
		"workers":     {text: "How many processes have shared the billing"},
	},
	reflect.TypeFor[store.Report](): {
		"invoices":       {text: "How many invoices or drafts it made. On a rerun these are replacements, and its preview makes none"},
		"calls":          {text: "How many calls those invoices bill"},
		"new_charges":    {text: "The sum of those invoices' new charges"},
		"amount_due":     {text: "The sum of their amounts due"},
		"unchanged":      {text: "On a rerun, how many invoices came out the same"},
		"waiting":        {text: "How many payers it left for a later run, as their period has not ended"},
		"held_calls":     {text: "How many calls this run held for a person; 0 on a draft. GET /v1/held also has those held before"},
		"unplaced_calls": {text: "How many calls were taken to stay within the state for want of a numbering table, where a price or tax tells interstate calls apart"},
		"held":           {text: "The payers that it could not bill"},
		"flagged":        {text: "The drafts that a clerk should look at"},
		"changes":        {text: "On a rerun, the invoices that came out different"},
		"warnings":       {text: "What a person should know, in words"},
		"covered":        {text: "On a draft, the days that its invoices cover"},
		"call_days":      {text: "On a draft, the days on which each source had calls; a gap suggests a missing file"},
	},
	reflect.TypeFor[store.HeldAccount](): {
		"reason": {text: "Why it could not be billed, in words"},
	},
	reflect.TypeFor[store.UnbilledHold](): {
		"run":    {text: "The id of the run that held it"},
		"reason": {text: "Why it could not be billed, in words"},
	},
	reflect.TypeFor[store.Flagged](): {
		"flags": {text: "What to look at, in words"},
	},
	reflect.TypeFor[store.RerunChange](): {
		"invoice":     {text: "The number of the invoice that differs"},
		"corrected":   {text: "Whether the differences go on the next invoice, rather than on a replacement"},
		"replacement": {text: "The number of the invoice that replaces it; absent on a draft"},
	},
	reflect.TypeFor[billing.Difference](): {
		"kind": {text: "A kind of line, or what no line shows: a `payment` or `refund` taken, or prepaid value in `cards_given` or `cards_drawn`", words: differenceKinds},
		"was":  {text: "The amount as billed"},
		"now":  {text: "The amount from today's facts"},
	},
	reflect.TypeFor[store.LaterChanges](): {
		"count":  {text: "How many imports, undos, tariff changes, releases of held calls and runs there have been"},
		"newest": {text: "At most five of them"},
	},
	reflect.TypeFor[store.CycleState](): {
		"flagged":       {text: "How many of `drafts` a clerk should look at"},
		"calls":         {text: "On the issued invoices"},
		"new_charges":   {text: "Of the issued invoices"},
		"amount_due":    {text: "Of the issued invoices"},
		"draft_charges": {text: "The new charges of the drafts"},
		"unrendered":    {text: "How many PDFs are still to render"},
		"last_run":      {text: "The id of its latest run"},
		"running":       {text: "Whether a run is in progress"},
	},
	reflect.TypeFor[cycle.Comparison](): {
		"current": {text: "The new charges as they are, of the accounts that could be priced"},
		"change":  {text: "`proposed` less `current`"},
	},
	reflect.TypeFor[cycle.Compared](): {
		"current": {text: "Its new charges as they are"},
		"change":  {text: "`proposed` less `current`"},
		"failed":  {text: "Whether the proposal cannot price it; `note` says why"},
	},
}

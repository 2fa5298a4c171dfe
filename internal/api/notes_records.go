package api

import (
	"errors"
	"fmt"
	"slices"

	"github.com/danielgtaylor/huma/v2"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/tariff"
)

// column describes a record's field. It has no pattern or format, as a value may be spelt in any way that a file allows.
type column struct {
	text, example string
	words         []any
}

func textColumn(text, example string) column { return column{text: text, example: example} }
func dateColumn(text string) column {
	return textColumn(text+". A date, spelt as in a file", dateForm.example)
}
func cycleColumn(text string) column {
	return textColumn(text+". A cycle, spelt as in a file", cycleForm.example)
}
func moneyColumn(text string) column {
	return textColumn(text+". Dollars, spelt as in a file", moneyForm.example)
}
func timeColumn(text string) column {
	return textColumn(text+". A time; with no offset it is in the request's time_zone, else the account's", "2025-01-21T10:00:00-07:00")
}
func flagColumn(text string) column { return textColumn(text+". Yes or no; no if empty", "yes") }
func wordColumn[T ~string](text string, words ...T) column {
	return column{text: text, words: wordsOf(words...)}
}

var (
	recordID    = textColumn("The key, unique across all accounts. May be left out if there is an Idempotency-Key", "R1001")
	accountID   = textColumn("The id of a stored account", "A1")
	serviceID   = textColumn("The id of a stored service", "S1")
	offerCode   = column{text: "The code of an offer in the account's tariff. Part of the key"}
	howItIsPaid = textColumn("How it was paid, in any words", "check")
)

var recordNotes = map[importer.Kind]map[string]column{
	importer.Accounts: {
		"account":       textColumn("The key: your own id for it, of at most 100 characters", "A1"),
		"name":          textColumn("As it prints", "Ada Lovelace"),
		"tariff":        {text: "A code from GET /v1/tariffs"},
		"class":         wordColumn("`residential` by default", tariff.Classes...),
		"time_zone":     textColumn("The tariff's by default", "America/Chicago"),
		"street":        textColumn("Where the invoice goes", "1 Main St"),
		"city":          textColumn("Taxes match on `city`, `state` and `zip`", "Challis"),
		"state":         textColumn("Its two letters", "ID"),
		"zip":           textColumn("Five or nine digits", "83226"),
		"email":         textColumn("Where the invoice is mailed", "ada@example.com"),
		"cycle_day":     textColumn("The day of the month on which its period begins, 1 to 31; 1 by default", "1"),
		"bill_to":       {text: "The account whose invoice carries this one. They share a `tariff` and `cycle_day`, and it joins only when its own balance is zero"},
		"standing":      wordColumn("For offers. With none, it counts as `new` for 31 days from its first service", tariff.Standings...),
		"previous_bill": moneyColumn("The last monthly bill from the previous carrier, for offers and terms"),
		"tax_exempt":    flagColumn("Whether it pays no tax"),
		"exempt_from":   {text: "Names of single taxes that it does not pay, separated by semicolons"},
		"billed_from":   cycleColumn("Its first cycle in billd, if it comes from another system"),
	},
	importer.Services: {
		"service":  textColumn("The key: your own id for it, of at most 100 characters", "S1"),
		"account":  accountID,
		"product":  {text: "The code of a product in the account's tariff. To change plan, end one service and start another the next day"},
		"start":    dateColumn("Its first day"),
		"end":      dateColumn("Its last day"),
		"ended_by": wordColumn("`customer` by default; `carrier` waives termination charges", billing.Customer, billing.Carrier),
		"number":   textColumn("Its telephone number, by which calls find it", "2085550101"),
		"quantity": textColumn("A whole number; 1 by default", "1"),
		"miles":    textColumn("A whole number, for a price by mileage; 0 by default", "0"),
		"price":    moneyColumn("A contract's monthly price for one, in place of the tariff's price and mileage"),
	},
	importer.Numbers: {
		"npa_nxx":     textColumn("The key: an area code and exchange. Or give `npa` and `nxx`", "208555"),
		"npa":         textColumn("The area code", "208"),
		"nxx":         textColumn("The exchange", "555"),
		"state":       textColumn("It tells intrastate calls from interstate", "ID"),
		"rate_center": textColumn("The place that call detail shows", "Challis"),
		"lata":        textColumn("Its LATA, for two-leg prices", "652"),
		"carrier":     wordColumn("The class of its local carrier, for two-leg prices", call.CarrierClasses...),
		"mobile":      flagColumn("Whether its numbers are mobile"),
		"v":           {text: "Its vertical coordinate, for prices by mileage"},
		"h":           {text: "Its horizontal coordinate, for prices by mileage"},
	},
	importer.Balances: {
		"account": textColumn("The key: the id of a stored account with no invoice yet", "A1"),
		"date":    dateColumn("The day of the balance in the previous system"),
		"amount":  moneyColumn("What was owed; negative for a credit"),
	},
	importer.Payments: {
		"id": recordID, "account": accountID, "method": howItIsPaid,
		"date":       dateColumn("The day it was received"),
		"amount":     moneyColumn("What was received"),
		"returned":   dateColumn("The day the bank sent it back. For a bounced check, send the payment again with the same `id` and this"),
		"bank_error": flagColumn("Whether its return was the bank's mistake, for which some tariffs charge no fee"),
	},
	importer.Refunds: {
		"id": recordID, "account": accountID, "method": howItIsPaid,
		"date":   dateColumn("The day it was paid back"),
		"amount": moneyColumn("At most the credit balance"),
	},
	importer.Deposits: {
		"id": recordID, "account": accountID,
		"date":     dateColumn("The day it was received"),
		"amount":   moneyColumn("What is held. One over the tariff's cap draws a warning"),
		"rate":     textColumn("Yearly interest, in place of the tariff's. It needs its percent sign", "2%"),
		"released": dateColumn("The day it was released"),
	},
	importer.Disputes: {
		"id": recordID, "account": accountID,
		"date":     dateColumn("The day it was raised"),
		"amount":   moneyColumn("What the customer contests"),
		"closed":   dateColumn("The day it was settled"),
		"credited": moneyColumn("What was given back"),
		"invoice":  {text: "The number of the invoice contested"},
	},
	importer.Outages: {
		"id": recordID, "service": serviceID,
		"start":     timeColumn("When service was lost"),
		"end":       timeColumn("When it came back"),
		"requested": flagColumn("Whether the customer asked for a credit"),
	},
	importer.Adjustments: {
		"id": recordID, "account": accountID,
		"date":        dateColumn("The day it was made"),
		"amount":      moneyColumn("Negative for a credit. Give this or `fee`"),
		"fee":         textColumn("The code of one of the tariff's fees, in place of `amount`", "reconnection"),
		"description": {text: "As it prints"},
		"waives":      {text: "The number of the invoice whose fee it gives back. POST /v1/invoices/{number}/waive sets it"},
	},
	importer.Taxes: {
		"name":             textColumn("As it prints. The key is `name`, `state`, `city`, `zip` and `from`", "State sales tax"),
		"state":            textColumn("Where it applies; everywhere if `state`, `city` and `zip` are all empty", "ID"),
		"city":             {text: "Only in this city"},
		"zip":              {text: "Only in this ZIP code"},
		"per":              wordColumn("What it is charged on", billing.PerCharges, billing.PerLine, billing.PerInvoice),
		"rate":             textColumn("A percentage with its sign if `per` is charges; else dollars", "6%"),
		"from":             dateColumn("Its first day. A record with a later one replaces it from that day"),
		"to":               dateColumn("Its last day"),
		"on":               textColumn("Words that limit its base: kinds of line, local or long-distance, interstate or intrastate. The word tax adds the other taxes", "usage"),
		"includes":         {text: "Names of other taxes that are part of its base, separated by semicolons"},
		"interstate_share": textColumn("The percentage of charges other than calls that counts as interstate", "25%"),
		"sales_tax":        textColumn(`Yes or no, for tariffs that print other taxes as one sum. By default, whether its name has "sales"`, "yes"),
	},
	importer.Enrollments: {
		"account": accountID, "offer": offerCode,
		"date":        dateColumn("The day it was chosen"),
		"service":     {text: "The service that it is for, if it is for one. The key is `account`, `offer` and `service`"},
		"counts_from": cycleColumn("The first cycle that the offer counts"),
	},
	importer.Confirmations: {
		"account": accountID, "offer": offerCode,
		"date": dateColumn("The day the customer called to keep the offer. The key is `account`, `offer` and `date`"),
	},
	importer.Cards: {
		"id":        recordID,
		"service":   textColumn("The id of a prepaid service. Its first record issues its card, and later ones recharge it", "S1"),
		"date":      dateColumn("The day it was issued or recharged"),
		"amount":    moneyColumn("The value loaded"),
		"expires":   dateColumn("The expiry printed on the card"),
		"forfeited": dateColumn("The day its value was forfeited"),
	},
	importer.History: {
		"account":  accountID,
		"cycle":    cycleColumn("Of an invoice from a previous system. The key is `account` and `cycle`"),
		"eligible": moneyColumn("Its charges that count towards offers"),
		"date":     dateColumn("The day it was dated; by default the day after its period"),
		"late":     flagColumn("Whether it was paid late"),
	},
}

// describeRecords describes the fields of each record route. A note that no field takes is an error.
func describeRecords(document *huma.OpenAPI, all map[importer.Kind]map[string]column) error {
	var stray []error
	for kind, columns := range all {
		schema := document.Paths["/v1/"+string(kind)].Post.RequestBody.Content[jsonType].Schema
		for name, c := range columns {
			property := schema.Properties[name]
			if property == nil {
				stray = append(stray, fmt.Errorf("%s have no column %s", kind, name))
				continue
			}
			property.Description, property.Enum = c.text, c.words
			if c.words != nil && !slices.Contains(schema.Required, name) {
				property.Enum = append([]any{""}, c.words...) // which clears it
			}
			if c.example != "" {
				property.Examples = []any{c.example}
			}
		}
	}
	return errors.Join(stray...)
}

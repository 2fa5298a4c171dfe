package pdf

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"unicode"
)

// wording is wording.yaml. A field's key is its name in snake case, and its tag lists its own
// placeholders in the order that say takes their values.
type wording struct {
	Title, TitleDraft, TitleFinal, TitleReplacement         phrase
	CustomerService, InvoiceNumber, NoNumber, AccountNumber phrase
	InvoiceDate, DueDate, BillingPeriod                     phrase
	PageFooter, WatermarkDraft, WatermarkVoid               phrase
	DateRange                                               phrase `takes:"first last"`
	PageHeader                                              phrase `takes:"date"`
	PageNumber                                              phrase `takes:"page pages"`
	Continued                                               phrase `takes:"heading"`

	AmountDue, LeftToPay, CreditBalance, RefundDue phrase
	PayOnReceipt, NothingToPay                     phrase
	PayBy                                          phrase `takes:"date"`

	DraftNotice, VoidNotice, FinalNotice phrase
	ReplacedNotice                       phrase `takes:"replacement"`
	ReplacementNotice                    phrase `takes:"original"`
	RefundNotice                         phrase `takes:"amount"`
	RefundByNotice                       phrase `takes:"amount date"`

	Summary, PreviousBalance, Payments, PaymentsReversed      phrase
	BalanceForward, MonthlyCharges, CallCharges, OtherCharges phrase
	Credits, DepositReturned, Taxes, NewCharges               phrase
	PaymentsSince, Chart, ChartCaption                        phrase

	LateHeading, LateNotOnPenalties, DisputeHeading            phrase
	ContactPhone, ContactCarrier, CreditHeading                phrase
	OffersHeading, MessagesHeading, MoreNotices, ReviewHeading phrase
	LateOnce, LateMonthly                                      phrase `takes:"date fee"`
	LateRate                                                   phrase `takes:"rate"`
	LateFlatAndRate                                            phrase `takes:"amount rate"`
	ReturnedCheck, Disputed, CreditNotice                      phrase `takes:"amount"`
	ContactPhoneOrAddress, ContactAddress                      phrase `takes:"address"`
	DisputeDays                                                phrase `takes:"days date"`
	Regulator                                                  phrase `takes:"regulator"`
	MissingCharacter                                           phrase `takes:"member character"`

	StubDetach, StubKeep, StubNotABill, StubEnclosed phrase
	StubPayable, StubRemitTo, StubFrom               phrase

	Charges, ServiceTotal, AccountCharges, Corrections phrase
	GroupTotal, TaxesTotal, TotalNewCharges, Accounts  phrase
	PaymentsHeading, PaymentsTotal                     phrase
	AccountHeading, AccountSubtotal                    phrase `takes:"member member_name"`
	ServiceHeading, ServiceHeadingNumber               phrase `takes:"product service number"`
	TariffSection                                      phrase `takes:"section"`
	PaymentLine                                        phrase `takes:"date description"`
	SinceHeading                                       phrase `takes:"original"`

	Offers, OfferNoCall, CallUs, CallUsAt    phrase
	Deposits, DepositsNote, DepositInterest  phrase
	Cards, CardsNote, CardActive, CardUsedUp phrase
	OfferHeading                             phrase `takes:"offer count"`
	ForAccount                               phrase `takes:"heading member"`
	OfferCredit, OfferCards                  phrase `takes:"amount why"`
	OfferNothing, OfferWhyNot                phrase `takes:"why"`
	OfferNext                                phrase `takes:"count month"`
	OfferMustCall                            phrase `takes:"us"`
	OfferMustCallBy                          phrase `takes:"us date"`
	OfferReminder                            phrase `takes:"offer"`
	DepositLine, CardActiveUntil             phrase `takes:"date"`
	CardLine                                 phrase `takes:"card date"`
	CardUse                                  phrase `takes:"loaded used"`
	CardExpired                              phrase `takes:"date amount"`
	CardForfeited                            phrase `takes:"amount"`

	Calls, CallsByDay, CallsPrepaid, CallsTotalOne, UnknownNumber  phrase
	ColumnDate, ColumnTime, ColumnNumber, ColumnCaller             phrase
	ColumnDestination, ColumnType, ColumnPeriod, ColumnCalls       phrase
	ColumnMinutes, ColumnAmount, ColumnPrepaid                     phrase
	TypeLocal, TypeDirectory, TypePerson, TypeStation, TypeCollect phrase
	TypeThirdParty, TypeAutomatedCollect, TypeAutomatedCard        phrase
	TypePayphone, TypeRelay                                        phrase
	CallsSummarized                                                phrase `takes:"count limit"`
	CallsZone                                                      phrase `takes:"zone"`
	CallsTotal                                                     phrase `takes:"count"`
	TypeIncluded                                                   phrase `takes:"minutes"`
}

// commonPlaceholders may be used in any phrase.
var commonPlaceholders = [...]string{"carrier", "phone", "name", "account", "invoice"}

// phrase is text with placeholders: text[0], the value of slots[0], text[1] and so on.
type phrase struct {
	text  []string
	slots []int // into the common values, and then the phrase's own
}

func parsePhrase(s string, own []string) (phrase, error) {
	known := slices.Concat(commonPlaceholders[:], own)
	p := phrase{text: []string{""}}
	for {
		before, after, found := strings.Cut(s, "{")
		p.text[len(p.text)-1] += before
		if !found {
			return p, nil
		}
		if strings.HasPrefix(after, "{") {
			p.text[len(p.text)-1] += "{"
			s = after[1:]
			continue
		}
		name, rest, closed := strings.Cut(after, "}")
		if !closed {
			return p, errors.New("a { is not closed; write {{ for a brace")
		}
		slot := slices.Index(known, name)
		if slot < 0 {
			return p, fmt.Errorf("there is no placeholder {%s} here; there are {%s}", name, strings.Join(known, "}, {"))
		}
		p.text, p.slots, s = append(p.text, ""), append(p.slots, slot), rest
	}
}

// say fills in a phrase. Values are never searched for placeholders.
func (d *document) say(p phrase, values ...string) string {
	if len(p.slots) == 0 {
		return p.text[0]
	}
	var room [256]byte
	b := append(room[:0], p.text[0]...)
	for i, slot := range p.slots {
		if slot < len(d.common) {
			b = append(b, d.common[slot]...)
		} else {
			b = append(b, values[slot-len(d.common)]...)
		}
		b = append(b, p.text[i+1]...)
	}
	return string(b)
}

// wordingFields finds each field of wording by its key.
var wordingFields = func() map[string]reflect.StructField {
	fields := map[string]reflect.StructField{}
	for _, field := range reflect.VisibleFields(reflect.TypeFor[wording]()) {
		var key []rune
		for i, r := range field.Name {
			if i > 0 && unicode.IsUpper(r) {
				key = append(key, '_')
			}
			key = append(key, unicode.ToLower(r))
		}
		fields[string(key)] = field
	}
	return fields
}()

func (w *wording) set(s setting) error {
	field, ok := wordingFields[s.key]
	if !ok {
		return fmt.Errorf("there is no such key; the keys are those of the built-in invoice/%s", wordingFile)
	}
	text, err := scalar(s.value)
	if err != nil {
		return err
	}
	p, err := parsePhrase(text, strings.Fields(field.Tag.Get("takes")))
	reflect.ValueOf(w).Elem().FieldByIndex(field.Index).Set(reflect.ValueOf(p))
	return err
}

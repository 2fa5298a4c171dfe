package billing

import (
	"encoding/binary"
	"errors"
	"iter"
	"time"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/rating"
	"github.com/billd/billd/internal/tariff"
)

// RatedCall is a call as an invoice billed it, with all that is needed to explain its price again.
type RatedCall struct {
	Source, ID string
	Product    string
	rating.Call
	Amount      money.Cents
	Billed      int // seconds
	Included    int // minutes
	Period      string
	Destination string // from a rate deck
	Revision    civil.Date
	Waiver      rating.Waiver
}

// Place returns where the call went, if that is known.
func (c *RatedCall) Place() string {
	switch {
	case c.Destination != "":
		return c.Destination
	case c.ToCenter != "" && c.ToState != "":
		return c.ToCenter + ", " + c.ToState
	}
	return c.ToCenter + c.ToState
}

// Explain gives the arithmetic of the call's price under the tariff version that its invoice records.
func (c *RatedCall) Explain(t *tariff.Tariff, zone *time.Location) (string, error) {
	product, err := t.Product(c.Product, c.Revision)
	if err != nil {
		return "", err
	}
	plan := rating.Plan{Terms: t.On(c.Revision), Product: product, Clock: civil.NewClock(zone), Waiver: c.Waiver, Included: c.Included}
	_, why, err := plan.Explain(&c.Call)
	return why, err
}

// Call detail is stored with its invoice as one block for each service:
//
//	format, account, service, number of calls, length, calls
//
// A call is written as its difference from the call before.
const detailFormat = 1

// fields passes each stored field through the codec. The order is the stored format: add only with a new detailFormat.
func (c *RatedCall) fields(k *codec, last *RatedCall) {
	text(k, &c.ID, last.ID)
	start := c.Start.Unix()
	if number(k, &start, last.Start.Unix()); k.reading {
		c.Start = time.Unix(start, 0).UTC()
	}
	number(k, &c.Seconds, 0)
	number(k, &c.Billed, c.Seconds)
	number(k, &c.Amount, 0)
	text(k, &c.From, last.From)
	text(k, &c.To, last.To)
	text(k, &c.Period, last.Period)
	// A reader's c still holds the call before.
	changed := !k.reading && !c.sameCircumstances(last)
	if yesNo(k, &changed); changed {
		c.circumstances(k, last)
	}
}

// circumstances is the fields that one call often shares with the next.
func (c *RatedCall) circumstances(k *codec, last *RatedCall) {
	text(k, &c.Source, last.Source)
	text(k, &c.Product, last.Product)
	text(k, &c.Kind, last.Kind)
	number(k, &c.Flags, 0)
	number(k, &c.FromLATA, last.FromLATA)
	number(k, &c.ToLATA, last.ToLATA)
	text(k, &c.FromCarrier, last.FromCarrier)
	text(k, &c.ToCarrier, last.ToCarrier)
	text(k, &c.Jurisdiction, last.Jurisdiction)
	number(k, &c.Miles, last.Miles)
	text(k, &c.ToCenter, last.ToCenter)
	text(k, &c.ToState, last.ToState)
	text(k, &c.Destination, last.Destination)
	number(k, &c.Included, 0)
	number(k, &c.Revision, last.Revision)
	number(k, &c.Waiver.Increment, last.Waiver.Increment)
	number(k, &c.Waiver.LeastPrice, last.Waiver.LeastPrice)
	yesNo(k, &c.Waiver.TimeAlone)
}

func (c *RatedCall) sameCircumstances(last *RatedCall) bool {
	other := *last
	other.ID, other.Start, other.Seconds, other.Billed, other.Amount = c.ID, c.Start, c.Seconds, c.Billed, c.Amount
	other.From, other.To, other.Period = c.From, c.To, c.Period
	return other == *c
}

func yesNo(k *codec, v *bool) {
	n := 0
	if *v {
		n = 1
	}
	number(k, &n, 0)
	*v = n == 1
}

// codec writes to data, or reads from it.
type codec struct {
	reading bool
	data    []byte
	damaged bool
}

func number[T ~int | ~int32 | ~int64 | ~uint16](k *codec, v *T, base T) {
	if !k.reading {
		k.data = binary.AppendVarint(k.data, int64(*v)-int64(base))
		return
	}
	delta, n := binary.Varint(k.data)
	if n <= 0 {
		k.damaged, k.data = true, nil
		return
	}
	*v, k.data = T(int64(base)+delta), k.data[n:]
}

func text[T ~string](k *codec, v *T, last T) {
	length := -1 // the same as last
	if !k.reading && *v != last {
		length = len(*v)
	}
	switch number(k, &length, -1); {
	case length < 0:
		*v = last
	case k.reading:
		*v = T(k.take(length))
	default:
		k.data = append(k.data, *v...)
	}
}

func (k *codec) take(n int) []byte {
	if n < 0 || n > len(k.data) {
		k.damaged, k.data = true, nil
		return nil
	}
	taken := k.data[:n]
	k.data = k.data[n:]
	return taken
}

type detailWriter struct {
	calls int
	codec codec
	last  RatedCall
}

func (w *detailWriter) write(c *RatedCall) {
	c.fields(&w.codec, &w.last)
	w.calls, w.last = w.calls+1, *c
}

// appendDetail appends the account's blocks, in the order of its services.
func (p *part) appendDetail(data []byte) []byte {
	k := codec{data: data}
	for _, service := range p.Services {
		if u := p.byService[service.ID]; u != nil && u.detail.calls > 0 {
			block := ServiceCalls{Account: p.ID, Service: service.ID, Count: u.detail.calls, data: u.detail.codec.data}
			block.fields(&k)
		}
	}
	return k.data
}

// ServiceCalls is one service's calls on an invoice.
type ServiceCalls struct {
	Account, Service string
	Count            int
	data             []byte
}

func (b *ServiceCalls) fields(k *codec) {
	format, length := detailFormat, len(b.data)
	if number(k, &format, 0); format != detailFormat {
		k.damaged, k.data = true, nil
	}
	text(k, &b.Account, "")
	text(k, &b.Service, "")
	number(k, &b.Count, 0)
	if number(k, &length, 0); k.reading {
		b.data = k.take(length)
	} else {
		k.data = append(k.data, b.data...)
	}
}

// ReadDetail splits an invoice's call detail by service.
func ReadDetail(detail []byte) ([]ServiceCalls, error) {
	var blocks []ServiceCalls
	k := codec{reading: true, data: detail}
	for len(k.data) > 0 {
		var block ServiceCalls
		block.fields(&k)
		blocks = append(blocks, block)
	}
	if k.damaged {
		return nil, errors.New("the invoice's call detail is damaged, or from a newer billd")
	}
	return blocks, nil
}

// All yields the calls in order of time, with Start in UTC. The pointer is reused from one call to the next.
func (b ServiceCalls) All() iter.Seq[*RatedCall] {
	return func(yield func(*RatedCall) bool) {
		k := codec{reading: true, data: b.data}
		var c, last RatedCall
		for len(k.data) > 0 {
			if c.fields(&k, &last); k.damaged || !yield(&c) {
				return
			}
			last = c
		}
	}
}

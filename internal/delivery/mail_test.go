package delivery

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
)

var (
	ann   = customer{"A", "Ann Nguyễn", "ann@example.com", "83702"}
	bob   = customer{"B", "Bob", "bob@example.com", "83301"}
	paper = customer{"P", "Paper Only", "", "83201"}
)

func TestAnIssuedInvoiceIsMailedOnce(t *testing.T) {
	o, server := newOffice(t, ann, paper), newMailServer(t, StartTLS)
	d, _ := o.serve(Config{Mail: server.config})

	o.run(store.RunRequest{Draft: true})
	billtest.Check(t, d.Drain(t.Context()))
	o.settle(store.MailCounts{})
	draft := billtest.Must(o.store.FindInvoices(t.Context(), store.InvoiceFilter{Account: "A"}))(t)[0]
	_, err := MailInvoice(t.Context(), o.store, draft.Ref, "test")
	expectFault(t, err, fault.Conflict, "only issued invoices")

	o.run(store.RunRequest{})
	o.settle(store.MailCounts{Sent: 1, Unsent: 1})
	got := server.messages()[0].open(t)
	const carrier = "RRV Enterprises, Inc. d/b/a Consumer Access"
	if want := "Your " + carrier + " invoice RRV-000001 for January 2025"; got.subject != want {
		t.Errorf("subject = %q, want %q", got.subject, want)
	}
	if from := billtest.Must(got.header.AddressList("From"))(t); from[0].Name != carrier || from[0].Address != "billing@carrier.example" {
		t.Errorf("from = %v", from)
	}
	for _, want := range []string{"Dear Ann Nguyễn,\n", "\nAmount due: $4.05\nDue date: February 21, 2025\n", "1-800-570-7305"} {
		if !strings.Contains(got.body, want) {
			t.Errorf("the body lacks %q:\n%s", want, got.body)
		}
	}
	if got.fileName != "RRV-000001.pdf" || !bytes.Equal(got.file, billtest.Must(o.store.InvoicePDF(t.Context(), "RRV-000001"))(t)) {
		t.Errorf("the attachment %q is not the invoice's PDF", got.fileName)
	}
	if m := o.mail("RRV-000001"); m.Attempts != 1 || m.SentAt == nil || !strings.Contains(m.Answer, "OK") {
		t.Errorf("status = %+v", m)
	}

	o.run(store.RunRequest{})
	o.run(store.RunRequest{Rerun: true, Reason: "nothing changed"})
	if n := billtest.Must(MailCycle(t.Context(), o.store, january, false, "test"))(t); n != 0 {
		t.Errorf("sending the cycle queued %d that had gone", n)
	}
	billtest.Check(t, d.Drain(t.Context()))
	o.settle(store.MailCounts{Sent: 1, Unsent: 1})
	server.expect(t, "ann@example.com")

	billtest.Must(MailInvoice(t.Context(), o.store, "RRV-000001", "test"))(t)
	o.settle(store.MailCounts{Sent: 1, Unsent: 1})
	billtest.Must(MailCycle(t.Context(), o.store, january, true, "test"))(t)
	o.settle(store.MailCounts{Sent: 1, Unsent: 1})
	server.expect(t, "ann@example.com", "ann@example.com", "ann@example.com")
	_, err = MailInvoice(t.Context(), o.store, "RRV-000002", "test")
	expectFault(t, err, fault.Conflict, "account P has no e-mail address")
}

func TestTurningMailOnSendsNoOldInvoice(t *testing.T) {
	o, server := newOffice(t, ann, bob), newMailServer(t, NoTLS)
	o.run(store.RunRequest{Account: "A"})
	_, err := MailCycle(t.Context(), o.store, january, false, "test")
	expectFault(t, err, fault.Conflict, "mail is off")

	_, stop := o.serve(Config{Mail: server.config})
	stop()
	o.run(store.RunRequest{Account: "B"}) // while the daemon is down, but mail is on
	o.serve(Config{Mail: server.config})
	o.settle(store.MailCounts{Sent: 1, Unsent: 1})
	server.expect(t, "bob@example.com")

	billtest.Must(MailCycle(t.Context(), o.store, january, false, "test"))(t)
	o.settle(store.MailCounts{Sent: 2})
	server.expect(t, "ann@example.com", "bob@example.com")
}

func TestTurningMailOffCancelsTheQueue(t *testing.T) {
	o, server := newOffice(t, ann, bob), newMailServer(t, NoTLS)
	billtest.Check(t, o.store.SwitchMail(t.Context(), true, "test"))
	o.run(store.RunRequest{Account: "A"})
	billtest.Must(o.store.DrainEvents(t.Context(), 100))(t)

	_, stop := o.serve(Config{})
	stop()
	o.serve(Config{Mail: server.config})
	o.run(store.RunRequest{Account: "B"})
	o.settle(store.MailCounts{Sent: 1, Cancelled: 1})
	server.expect(t, "bob@example.com")
}

func TestAnInvoiceVoidedBeforeItWentIsNotMailed(t *testing.T) {
	o, server := newOffice(t, ann, bob), newMailServer(t, NoTLS)
	billtest.Check(t, o.store.SwitchMail(t.Context(), true, "test"))
	o.run(store.RunRequest{})
	o.replace("A") // before its event is drained
	billtest.Must(o.store.DrainEvents(t.Context(), 100))(t)
	o.replace("B") // after it is queued

	o.serve(Config{Mail: server.config})
	o.settle(store.MailCounts{Sent: 2, Cancelled: 1})
	server.expect(t, "ann@example.com", "bob@example.com")
	for _, r := range server.messages() {
		got := r.open(t)
		old := map[string]string{"RRV-000003.pdf": "RRV-000001", "RRV-000004.pdf": "RRV-000002"}[got.fileName]
		if old == "" || !strings.Contains(got.body, "It replaces invoice "+old) || !strings.Contains(got.body, "$5.92") {
			t.Errorf("sent %s:\n%s", got.fileName, got.body)
		}
	}
	_, err := MailInvoice(t.Context(), o.store, "RRV-000001", "test")
	expectFault(t, err, fault.Conflict, "is void")
}

func TestRetriesAndRefusals(t *testing.T) {
	o, server := newOffice(t, ann, bob, customer{"C", "Cy", "cy@example.com", ""}), newMailServer(t, ImplicitTLS)
	server.refuse("ann@example.com", 451)
	server.refuse("bob@example.com", 550)
	server.refuse("cy@example.com", 451, 452)
	o.serve(Config{Mail: server.config, Attempts: 2})
	o.run(store.RunRequest{})
	o.settle(store.MailCounts{Sent: 1, Failed: 2})
	for number, want := range map[string]store.Mail{
		"RRV-000001": {Status: store.DeliverySent, Attempts: 2, Answer: "OK"},
		"RRV-000002": {Status: store.DeliveryFailed, Attempts: 1, Answer: "550"},
		"RRV-000003": {Status: store.DeliveryFailed, Attempts: 2, Answer: "452"},
	} {
		if got := o.mail(number); got.Status != want.Status || got.Attempts != want.Attempts || !strings.Contains(got.Answer, want.Answer) {
			t.Errorf("%s = %+v, want %+v", number, got, want)
		}
	}

	o.setCustomers(customer{"B", "Bob", "robert@example.com", "83301"})
	billtest.Must(MailCycle(t.Context(), o.store, january, false, "test"))(t)
	o.settle(store.MailCounts{Sent: 3})
	server.expect(t, "ann@example.com", "cy@example.com", "robert@example.com")
}

func TestAWrongPasswordIsReportedButNeverShown(t *testing.T) {
	o, server := newOffice(t, ann), newMailServer(t, StartTLS)
	config := Config{Mail: server.config, Attempts: 1}
	config.Mail.Password = "hunter2"
	_, stop := o.serve(config)
	o.run(store.RunRequest{})
	o.settle(store.MailCounts{Failed: 1})
	stop()
	o.log.Logger().Info("settings", "config", config)
	answer := o.mail("RRV-000001").Answer
	if all := fmt.Sprintf("%s %s %#v", &o.log, answer, config); !strings.Contains(answer, "535") || !strings.Contains(all, "mail not delivered") || strings.Contains(all, "hunter2") {
		t.Errorf("want the server's answer and no password in:\n%s", all)
	}
}

func TestReplicasSendEachInvoiceOnce(t *testing.T) {
	var customers []customer
	var addresses []string
	for i := range 40 {
		addresses = append(addresses, fmt.Sprintf("c%02d@example.com", i))
		customers = append(customers, customer{fmt.Sprint("C", i), "Customer", addresses[i], ""})
	}
	o, server := newOffice(t, customers...), newMailServer(t, NoTLS)
	billtest.Check(t, o.store.SwitchMail(t.Context(), true, "test"))
	o.run(store.RunRequest{})
	// Several drain at once, a few events at a time, while the cycle is also asked for.
	done := make(chan error)
	for range 4 {
		go func() {
			n, err := 1, error(nil)
			for n > 0 && err == nil {
				n, err = o.store.DrainEvents(t.Context(), 3)
			}
			done <- err
		}()
	}
	billtest.Must(MailCycle(t.Context(), o.store, january, false, "test"))(t)
	for range 4 {
		billtest.Check(t, <-done)
	}
	o.serve(Config{Mail: server.config})
	o.serve(Config{Mail: server.config})
	o.settle(store.MailCounts{Sent: 40})
	server.expect(t, addresses...)

	// River may hand out a job again.
	billtest.Must(o.store.AttemptMail(t.Context(), store.MailJob{Invoice: "RRV-000001", Request: 1}, func(store.Letter) store.Attempt {
		t.Error("a repeated job sent its mail again")
		return store.Attempt{Status: store.DeliverySent}
	}))(t)
}

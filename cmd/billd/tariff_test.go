package main

import "testing"

func TestTariffFilesThatAreValidButSuspectGetAWarning(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	renamed := s.file("acme.yaml", []byte("code: acme\nextends: rrv\ncarrier: {name: Acme Telephone}\n"))
	for _, verb := range []string{"check", "add"} {
		s.expect(exitDone, "payments to Acme Telephone would go to", "tariff", verb, renamed)
	}
	s.expect(exitDone, "now at version 2", "tariff", "add", s.file("rrv.yaml", []byte("code: rrv\nextends: rrv\ncarrier: {phone: 800-555-0100}\n")))
	s.expect(exitDone, "version 2 extended this tariff, and its changes no longer apply", "tariff", "add", "--shipped", "rrv")
}

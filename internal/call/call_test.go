package call

import "testing"

func TestNormalize(t *testing.T) {
	for text, want := range map[string]Number{
		"(208) 555-0120": "2085550120", "+1 208.555.0120": "2085550120", "12085550120": "2085550120",
		"101028812085550120": "2085550120", "02085550120": "2085550120", "555-0120": "5550120",
		"011 44 20 7946 0000": "+442079460000", "+44 20 7946 0000": "+442079460000", "+4791234567": "+4791234567",
		"1-411": "411", "*97": "*97", "anonymous": "anonymous", "": "",
	} {
		if got := Normalize(text); got != want {
			t.Errorf("%q: %q, want %q", text, got, want)
		}
	}
}

func TestClassesOfNumber(t *testing.T) {
	for n, want := range map[Number][3]bool{ // short, directory, toll-free
		"911": {true}, "204": {true}, "s": {true}, "411": {false, true}, "2085551212": {false, true},
		"8885550100": {false, false, true}, "8085550100": {}, "5550100": {}, "": {},
	} {
		if got := [3]bool{n.IsShort(), n.IsDirectory(), n.IsTollFree()}; got != want {
			t.Errorf("%q: %v, want %v", n, got, want)
		}
	}
}

func TestParseFlags(t *testing.T) {
	flags, err := ParseFlags("Payphone  zero_minus")
	if err != nil || flags != Payphone|ZeroMinus || flags.String() != "payphone zero-minus" {
		t.Errorf("%q, %v", flags, err)
	}
	if _, err := ParseFlags("pay"); err == nil {
		t.Error("an unknown flag was accepted")
	}
}

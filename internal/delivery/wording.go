package delivery

import (
	"cmp"
	"fmt"
	"io"
	"io/fs"
	"path"
	"path/filepath"
	"strings"
	"text/template"

	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/templates"
)

const (
	mailFolder  = "mail"
	subjectFile = "subject.txt"
	bodyFile    = "body.txt"
)

// wording is the mail templates by path: mail/FILE, and mail/TARIFF/FILE for one tariff.
type wording map[string]*template.Template

// fields is what a template can use.
type fields struct {
	Carrier, Phone, Name, Account, Invoice, Replaces string
	Month, Date, Due                                 string
	Amount                                           string // left to pay, or the credit, with no sign
	Owes, InCredit, Final                            bool
}

// loadWording tries each template on each kind of invoice, so that a mistake stops the daemon and not a month's mail.
func loadWording(overrides string) (wording, error) {
	files, w := templates.With(overrides), wording{}
	for _, pattern := range []string{mailFolder + "/*.txt", mailFolder + "/*/*.txt"} {
		names, err := fs.Glob(files, pattern)
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			shown := filepath.Join(overrides, name)
			if base := path.Base(name); base != subjectFile && base != bodyFile {
				return nil, fmt.Errorf("%s: expected a file named %s or %s", shown, subjectFile, bodyFile)
			}
			text, err := fs.ReadFile(files, name)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", shown, err)
			}
			if w[name], err = template.New(shown).Parse(string(text)); err != nil {
				return nil, err
			}
			for _, sample := range []fields{{}, {InCredit: true}, {Owes: true, Final: true, Replaces: "1", Phone: "1"}} {
				if err := w[name].Execute(io.Discard, sample); err != nil {
					return nil, err
				}
			}
		}
	}
	return w, nil
}

func (w wording) fill(letter store.Letter) (subject, body string, err error) {
	inv, left := letter.Invoice, letter.Invoice.LeftToPay()
	values := fields{
		Carrier: letter.Carrier.Name, Phone: letter.Carrier.Phone, Name: oneLine(inv.Name), Account: oneLine(inv.Account),
		Invoice: inv.Number, Replaces: inv.Replaces, Month: inv.Cycle.Long(), Date: inv.Date.Long(), Due: inv.Due.Long(),
		Amount: max(left, -left).Dollars(), Owes: left > 0, InCredit: left < 0, Final: inv.Statement.Final,
	}
	var texts [2]strings.Builder
	for i, file := range []string{subjectFile, bodyFile} {
		if err := cmp.Or(w[path.Join(mailFolder, inv.Tariff, file)], w[path.Join(mailFolder, file)]).Execute(&texts[i], values); err != nil {
			return "", "", err
		}
	}
	return texts[0].String(), texts[1].String(), nil
}

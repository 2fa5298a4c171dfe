package web

import (
	"fmt"
	"io"
	"net/http"
	"testing"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
)

// BenchmarkPages fetches whole pages over HTTP, with 100,000 accounts that have each been billed once.
func BenchmarkPages(b *testing.B) {
	books := billtest.New(b)
	accounts, services := []string{"account,name,tariff"}, []string{"service,account,product,start,number"}
	for n := range 100_000 {
		accounts = append(accounts, fmt.Sprintf("A%06d,Customer %[1]d,rrv", n))
		services = append(services, fmt.Sprintf("S%06d,A%06[1]d,mts,2025-01-01,2082%06[1]d", n))
	}
	books.Import(importer.Accounts, accounts...)
	books.Import(importer.Services, services...)
	books.Run("2025-01")
	billtest.Must(books.Connect().Exec(b.Context(), `vacuum analyze`))(b)
	addUsers(b, books)
	c := serve(b, books, configOf(b, books)).as(auth.Admin)
	for _, page := range [][2]string{
		{"overview", "/"}, {"cycle", "/cycles/2025-01"}, {"invoices", "/invoices"}, {"invoice", "/invoices/RRV-050000"},
		{"find by name", "/invoices?q=customer+99999"}, {"find by telephone", "/invoices?q=2082099999"},
		{"accounts", "/accounts"}, {"account", "/accounts/A050000"}, {"aging report", "/reports/aging"}, {"register report", "/reports/register"},
	} {
		b.Run(page[0], func(b *testing.B) {
			for b.Loop() {
				response, err := c.http.Get(c.base + page[1])
				billtest.Check(b, err)
				billtest.Must(io.Copy(io.Discard, response.Body))(b)
				if response.Body.Close(); response.StatusCode != http.StatusOK {
					b.Fatal(response.Status)
				}
			}
		})
	}
}

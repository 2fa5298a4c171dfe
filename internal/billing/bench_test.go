package billing_test

import (
	"fmt"
	"testing"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/must"
)

// The time should grow in step with the services, a quarter of which have ended.
func BenchmarkAnAccountWithManyServices(b *testing.B) {
	for _, n := range []int{1000, 4000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			books := newBooks(b, "grand-river")
			for i := range n {
				s := books.serve(fmt.Sprint("S", i), "personal-800", "2025-01-01")
				if s.Number = call.Number(fmt.Sprint(8002000000 + i)); i%4 == 0 {
					s.End = day("2025-01-31")
				}
				books.call(s.ID, "2025-01-10", 60)
			}
			for b.Loop() {
				sheet := must.Get(billing.Open(billing.Request{Cycle: cycle("2025-01"), Date: day("2025-02-01"), Tariff: books.tariff}, books.group))
				for _, c := range books.calls {
					sheet.Add(0, c)
				}
				must.Get(sheet.Close())
			}
		})
	}
}

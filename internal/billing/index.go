package billing

import (
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
)

// serviceIndex finds an account's services without a search, as one account can have thousands.
type serviceIndex struct {
	life     civil.Span
	byID     map[string]*Service
	byNumber map[call.Number][]*Service
	moves    map[string][]PlanMove // by service
}

func indexServices(f *Facts) serviceIndex {
	x := serviceIndex{f.Life(), make(map[string]*Service, len(f.Services)), map[call.Number][]*Service{}, map[string][]PlanMove{}}
	for i := range f.Services {
		s := &f.Services[i]
		if x.byID[s.ID] = s; s.Number != "" {
			x.byNumber[s.Number] = append(x.byNumber[s.Number], s)
		}
	}
	for _, m := range f.PlanMoves {
		x.moves[m.Service] = append(x.moves[m.Service], m)
	}
	return x
}

func (x *serviceIndex) productOn(s *Service, day civil.Date) string {
	return s.ProductOn(day, x.moves[s.ID])
}

// Package auth decides who gets in: roles, API tokens, users, sessions and OpenID Connect.
// Every change to access, and every sign-in, goes in the audit log.
package auth

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
)

// Role is what a user or token may do.
type Role = store.Role

// The roles. Each may do all that the one before it may.
const (
	Viewer  Role = "viewer"  // reads
	Finance Role = "finance" // records money and imports
	Admin   Role = "admin"   // runs, reruns, and manages tariffs and access
)

// Roles lists the roles from least to most.
var Roles = []Role{Viewer, Finance, Admin}

// ParseRole reads a role's name.
func ParseRole(text string) (Role, error) {
	if !slices.Contains(Roles, Role(text)) {
		return "", fault.Errorf(fault.Invalid, "%q is not a role; expected viewer, finance or admin", text)
	}
	return Role(text), nil
}

// Principal is whoever makes a request. The zero Principal may do nothing.
type Principal struct {
	Name string `json:"name"` // as the audit log shows it
	Role Role   `json:"role"`
}

// Can reports whether the principal has a role, or a greater one.
func (p Principal) Can(needed Role) bool {
	least := slices.Index(Roles, needed)
	return least >= 0 && slices.Index(Roles, p.Role) >= least
}

type principalKey struct{}

// WithPrincipal returns a context that carries p.
func WithPrincipal(ctx context.Context, p Principal) context.Context {
	return context.WithValue(ctx, principalKey{}, p)
}

// PrincipalOf returns the principal that a context carries, or the zero one.
func PrincipalOf(ctx context.Context) Principal {
	p, _ := ctx.Value(principalKey{}).(Principal)
	return p
}

// ClientAddr returns the address that a request came from. Behind a trusted
// proxy, the daemon has already put the client's own in RemoteAddr.
func ClientAddr(r *http.Request) netip.Addr {
	from, _ := netip.ParseAddrPort(r.RemoteAddr)
	return from.Addr().Unmap().WithZone("")
}

// Service manages access. It keeps nothing in memory, so every replica agrees.
type Service struct{ store *store.Store }

// New returns the Service of a database.
func New(s *store.Store) *Service { return &Service{store: s} }

// newSecret returns 256 random bits as text.
func newSecret() string { return strings.ToLower(rand.Text() + rand.Text()) }

// digest is what is stored of a secret. A fast hash is enough for one that is random.
func digest(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}

const maxNameLength = 100

// checkName keeps out of a user's or token's name whatever could forge an actor in the audit log,
// where parentheses mark tokens and commands.
func checkName(name string) error {
	unfit := func(r rune) bool { return !unicode.IsPrint(r) || r == utf8.RuneError || r == '(' || r == ')' }
	if name == "" || name != strings.TrimSpace(name) || utf8.RuneCountInString(name) > maxNameLength || strings.ContainsFunc(name, unfit) {
		return fault.Errorf(fault.Invalid, "a name is 1 to %d printable characters, with no parentheses and no space at either end", maxNameLength)
	}
	return nil
}

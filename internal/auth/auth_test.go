package auth_test

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/pgtest"
)

const password = "correct horse café"

// The addresses are only names for callers; nothing connects to them.
var here = netip.MustParseAddr("192.0.2.1")

// site has one user, dana.
type site struct {
	*auth.Service
	books *billtest.Books
	db    *pgx.Conn
	t     *testing.T
}

func newSite(t *testing.T) site {
	t.Parallel()
	books := billtest.Open(t, pgtest.URL(t))
	s := site{auth.New(books.Store), books, books.Connect(), t}
	billtest.Must(s.AddUser(t.Context(), auth.NewUser{Name: "dana", Email: "kim.dana@example.com", Role: auth.Finance, Password: password}, "test"))(t)
	return s
}

func (s site) signIn() auth.Session {
	s.t.Helper()
	return billtest.Must(s.SignIn(s.t.Context(), "dana", password, here))(s.t)
}

func (s site) trySignIn(name, password string, from netip.Addr, want error) {
	s.t.Helper()
	if _, err := s.SignIn(s.t.Context(), name, password, from); !errors.Is(err, want) {
		s.t.Fatalf("signing in as %q from %s: %v, want %v", name, from, err, want)
	}
}

func (s site) resume(session auth.Session, want error) {
	s.t.Helper()
	if _, err := s.Session(s.t.Context(), session.Secret); !errors.Is(err, want) {
		s.t.Fatalf("resuming a session: %v, want %v", err, want)
	}
}

func (s site) exec(sql string) { billtest.Must(s.db.Exec(s.t.Context(), sql))(s.t) }

func (s site) text(sql string) (text string) {
	billtest.Check(s.t, s.db.QueryRow(s.t.Context(), sql).Scan(&text))
	return text
}

func TestRoles(t *testing.T) {
	for role, want := range map[auth.Role]string{auth.Viewer: "[viewer]", auth.Finance: "[viewer finance]", auth.Admin: "[viewer finance admin]", "": "[]", "root": "[]"} {
		can := slices.DeleteFunc([]auth.Role{"viewer", "finance", "admin", "root", ""}, func(r auth.Role) bool { return !auth.Principal{Role: role}.Can(r) })
		if fmt.Sprint(can) != want {
			t.Errorf("%q can act as %v, want %s", role, can, want)
		}
	}
}

func TestTokenWorksUntilRevoked(t *testing.T) {
	s, ctx := newSite(t), t.Context()
	token, secret, err := s.CreateToken(ctx, "crm", auth.Viewer, "test")
	billtest.Check(t, err)
	if who := billtest.Must(s.Bearer(ctx, secret))(t); who != (auth.Principal{Name: "crm (token 1)", Role: auth.Viewer}) {
		t.Errorf("%+v", who)
	}
	if listed := billtest.Must(s.Tokens(ctx))(t); len(listed) != 1 || listed[0].LastUsedAt == nil {
		t.Errorf("%+v", listed)
	}
	billtest.Must(s.RevokeToken(ctx, token.ID, "test"))(t)
	for _, bad := range []string{secret, "", "\x00"} {
		if _, err := s.Bearer(ctx, bad); !errors.Is(err, auth.ErrBadToken) {
			t.Errorf("token %q: %v", bad, err)
		}
	}
}

func TestAuditLogHasEveryChangeAndNothingStoredIsASecret(t *testing.T) {
	s, ctx := newSite(t), t.Context()
	token, secret, err := s.CreateToken(ctx, "crm", auth.Admin, "test")
	billtest.Check(t, err)
	session := s.signIn()
	s.trySignIn(password, "dana", here, auth.ErrBadCredentials) // the fields swapped
	stored := s.text(`select concat((select json_agg(t) from api_tokens t), (select json_agg(t) from users t), (select json_agg(t) from sessions t),
		(select json_agg(t) from sign_in_attempts t), (select json_agg(t) from audit_log t))`)
	for _, hidden := range []string{secret, session.Secret, password} {
		if strings.Contains(stored, hidden) || strings.Contains(stored, fmt.Sprintf("%x", hidden)) {
			t.Errorf("%q is stored", hidden)
		}
	}
	if !strings.Contains(stored, "$argon2id$v=19$m=19456,t=2,p=1$") {
		t.Errorf("no argon2id hash in %s", stored)
	}
	billtest.Check(t, s.SignOut(ctx, session.Secret))
	billtest.Must(s.RevokeToken(ctx, token.ID, "test"))(t)
	const want = "test: user add dana, test: token create crm, dana: sign in dana, (not signed in): sign in refused an unknown name, dana: sign out dana, test: token revoke crm"
	if got := s.text(`select string_agg(actor || ': ' || action || ' ' || subject, ', ' order by id) from audit_log where action !~ 'tariff'`); got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestUnfitUsersAreRefused(t *testing.T) {
	s := newSite(t)
	for _, bad := range []struct {
		user auth.NewUser
		want fault.Code
	}{
		{auth.NewUser{Name: "lee", Role: auth.Admin}, fault.Invalid},
		{auth.NewUser{Name: "lee", Role: auth.Admin, Password: "eleven char"}, fault.Invalid},
		{auth.NewUser{Name: "lee", Role: "root", Password: password}, fault.Invalid},
		{auth.NewUser{Name: "lee", Role: auth.Admin, Email: "Lee <lee@example.com>"}, fault.Invalid},
		{auth.NewUser{Name: "crm (token 1)", Role: auth.Admin, Password: password}, fault.Invalid},
		{auth.NewUser{Name: "a\nb", Role: auth.Admin, Password: password}, fault.Invalid},
		{auth.NewUser{Name: "DANA", Role: auth.Admin, Password: password}, fault.Conflict},
		{auth.NewUser{Name: "lee", Role: auth.Admin, Email: "Kim.Dana@example.com"}, fault.Conflict},
	} {
		if _, err := s.AddUser(t.Context(), bad.user, "test"); err == nil || fault.CodeOf(err) != bad.want {
			t.Errorf("%+v: %v, want %s", bad.user, err, bad.want)
		}
	}
}

func TestSignIn(t *testing.T) {
	s := newSite(t)
	billtest.Must(s.AddUser(t.Context(), auth.NewUser{Name: "lee", Email: "lee@example.com", Role: auth.Admin}, "test"))(t)
	s.trySignIn(" Dana ", "correct horse cafe\u0301", here, nil)
	for _, bad := range [][2]string{{"dana", "wrong"}, {"dana", ""}, {"nobody", password}, {"lee", ""}, {"", ""}, {"da\x00na", password}} {
		s.trySignIn(bad[0], bad[1], here, auth.ErrBadCredentials)
	}
	first, second := s.signIn(), s.signIn()
	resumed := billtest.Must(s.Session(t.Context(), first.Secret))(t)
	if resumed.Principal != (auth.Principal{Name: "dana", Role: auth.Finance}) || !resumed.MatchesCSRF(first.CSRF) || resumed.MatchesCSRF(second.CSRF) || (auth.Session{}).MatchesCSRF("") {
		t.Errorf("%+v", resumed)
	}
}

func TestWhatEndsASession(t *testing.T) {
	for name, end := range map[string]func(site, auth.Session){
		"signing out": func(s site, session auth.Session) { billtest.Check(s.t, s.SignOut(s.t.Context(), session.Secret)) },
		"idleness":    func(s site, _ auth.Session) { s.exec(`update sessions set seen_at = seen_at - interval '61 minutes'`) },
		"age": func(s site, _ auth.Session) {
			s.exec(`update sessions set expires_at = expires_at - interval '12 hours'`)
		},
		"a new role": func(s site, _ auth.Session) {
			billtest.Must(s.SetRole(s.t.Context(), "dana", auth.Viewer, "test"))(s.t)
		},
		"a new password": func(s site, _ auth.Session) {
			if err := s.ChangePassword(s.t.Context(), "dana", "wrong", "another long phrase", here); !errors.Is(err, auth.ErrBadCredentials) {
				s.t.Errorf("with the wrong current password: %v", err)
			}
			billtest.Check(s.t, s.ChangePassword(s.t.Context(), "dana", password, "another long phrase", here))
			s.trySignIn("dana", password, here, auth.ErrBadCredentials)
			s.trySignIn("dana", "another long phrase", here, nil)
		},
		"revoking": func(s site, _ auth.Session) {
			billtest.Must(s.RevokeUser(s.t.Context(), "dana", "test"))(s.t)
			s.trySignIn("dana", password, here, auth.ErrBadCredentials)
			billtest.Must(s.AddUser(s.t.Context(), auth.NewUser{Name: "dana", Role: auth.Admin, Password: password}, "test"))(s.t)
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			session := s.signIn()
			for range 2 { // use keeps it alive
				s.exec(`update sessions set seen_at = seen_at - interval '50 minutes'`)
				s.resume(session, nil)
			}
			end(s, session)
			s.resume(session, auth.ErrNoSession)
		})
	}
}

func TestSignInThatRacesANewPasswordGetsNoSession(t *testing.T) {
	s, ctx := newSite(t), t.Context()
	checked := billtest.Must(s.books.Store.FindUser(ctx, "dana"))(t)
	billtest.Must(s.SetPassword(ctx, "dana", "another long phrase", "test"))(t)
	if _, err := s.books.Store.StartSession(ctx, checked, []byte("digest"), "csrf", auth.SessionLifetime, "by password"); fault.CodeOf(err) != fault.NotFound {
		t.Errorf("got %v", err)
	}
}

func TestLimitByNameHoldsAcrossReplicasAndHidesWhoExists(t *testing.T) {
	s := newSite(t)
	replicas := []*auth.Service{s.Service, auth.New(billtest.Open(t, s.books.URL).Store)}
	for _, name := range []string{"dana", "nobody"} {
		var wrong, limited atomic.Int32
		var attempts sync.WaitGroup
		for i := range 16 {
			attempts.Go(func() {
				switch _, err := replicas[i%2].SignIn(t.Context(), name, "guess", netip.AddrFrom4([4]byte{192, 0, 2, byte(i)})); {
				case errors.Is(err, auth.ErrBadCredentials):
					wrong.Add(1)
				case errors.Is(err, auth.ErrTooManyAttempts):
					limited.Add(1)
				}
			})
		}
		if attempts.Wait(); wrong.Load() != 10 || limited.Load() != 6 {
			t.Errorf("%s: %d wrong and %d limited, want 10 and 6", name, wrong.Load(), limited.Load())
		}
	}
	s.trySignIn("DANA", password, here, auth.ErrTooManyAttempts)
	s.exec(`update sign_in_attempts set until = until - interval '15 minutes'`)
	s.signIn()
	s.exec(`update sign_in_attempts set attempts = 10`)
	billtest.Must(s.SetPassword(t.Context(), "dana", password, "test"))(t)
	s.signIn()
}

func TestLimitByAddress(t *testing.T) {
	s := newSite(t)
	inNetwork := func(i int) netip.Addr { return netip.MustParseAddr(fmt.Sprintf("2001:db8::%x", i)) }
	for i := range 50 {
		if i == 25 { // a success neither counts nor clears the count
			s.trySignIn("dana", password, inNetwork(i), nil)
		}
		s.trySignIn(fmt.Sprint("name", i), "guess", inNetwork(i), auth.ErrBadCredentials)
	}
	s.trySignIn("dana", password, inNetwork(99), auth.ErrTooManyAttempts)
	s.trySignIn("dana", password, netip.MustParseAddr("2001:db8:0:1::1"), nil)
}

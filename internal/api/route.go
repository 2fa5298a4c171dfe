package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humachi"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/transfer"
)

const jsonType = "application/json"

// maxBody bounds every request body but an upload.
const maxBody = 1 << 20

// operation describes a route.
type operation struct {
	id, route string // route is a method and a path
	role      auth.Role
	summary   string
	status    int               // zero for 200
	body      *huma.Schema      // for a JSON body that its Go type does not describe
	upload    *huma.RequestBody // for a body that the handler reads itself
	produces  []string          // the media types of a download
}

// handle adds a route. Every route goes through here, so none is without a role or shows an internal error.
func handle[In, Out any](s *server, o operation, handler func(context.Context, *In) (*Out, error)) {
	method, path, _ := strings.Cut(o.route, " ")
	op := huma.Operation{
		OperationID: o.id, Method: method, Path: path, Summary: o.summary, DefaultStatus: o.status,
		Description: fmt.Sprintf("Needs the role `%s` or a greater one.", o.role), Tags: []string{strings.Split(path, "/")[2]},
		Security: []map[string][]string{{securityScheme: {}}}, Extensions: map[string]any{"x-role": o.role},
		Middlewares: huma.Middlewares{s.admit(o)}, MaxBodyBytes: maxBody,
		BodyReadTimeout: -1, // the daemon paces every body
		// A misspelt dry_run must not make a real change, nor a misspelt cursor give the first page for ever.
		RejectUnknownQueryParameters: true,
	}
	if o.body != nil {
		op.RequestBody = &huma.RequestBody{Content: map[string]*huma.MediaType{jsonType: {Schema: o.body}}}
	}
	if o.produces != nil {
		op.Responses = map[string]*huma.Response{"200": {Description: "The file", Content: binaryContent(o.produces...)}}
	}
	s.inputs[o.id] = reflect.TypeFor[In]()
	huma.Register(s.api, op, func(ctx context.Context, in *In) (*Out, error) {
		out, err := handler(ctx, in)
		if err != nil {
			return nil, s.problemOf(ctx, err)
		}
		return out, nil
	})
	if o.upload != nil { // only now, or huma would read the body into memory
		s.api.OpenAPI().Paths[path].Post.RequestBody = o.upload
	}
}

func binaryContent(mediaTypes ...string) map[string]*huma.MediaType {
	content := map[string]*huma.MediaType{}
	for _, mediaType := range mediaTypes {
		content[mediaType] = &huma.MediaType{Schema: &huma.Schema{Type: huma.TypeString, Format: "binary"}}
	}
	return content
}

// admit checks the token and its role, before anything of the request is read.
func (s *server) admit(o operation) func(huma.Context, func(huma.Context)) {
	return func(hc huma.Context, next func(huma.Context)) {
		r, w := humachi.Unwrap(hc)
		ctx := context.WithValue(r.Context(), requestKey{}, r)
		scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		if !strings.EqualFold(scheme, "Bearer") {
			w.Header().Set("WWW-Authenticate", `Bearer realm="billd"`)
			WriteProblem(w, http.StatusUnauthorized, "send an API token, as Authorization: Bearer TOKEN")
			return
		}
		switch who, err := s.Auth.Bearer(ctx, strings.TrimSpace(secret)); {
		case errors.Is(err, auth.ErrBadToken):
			w.Header().Set("WWW-Authenticate", `Bearer realm="billd", error="invalid_token"`)
			WriteProblem(w, http.StatusUnauthorized, err.Error())
		case err != nil:
			s.problemOf(ctx, err).write(w)
		case !who.Can(o.role):
			WriteProblem(w, http.StatusForbidden, fmt.Sprintf("this needs the role %s, and the token's is %s", o.role, who.Role))
		default:
			if o.upload == nil {
				r.Header.Set("Content-Type", jsonType) // curl -d calls JSON a form
			}
			next(huma.WithContext(hc, auth.WithPrincipal(ctx, who)))
		}
	}
}

type requestKey struct{}

func requestOf(ctx context.Context) *http.Request { return ctx.Value(requestKey{}).(*http.Request) }

// actor names the caller, for the audit log.
func actor(ctx context.Context) string { return auth.PrincipalOf(ctx).Name }

// reply is an answer in JSON.
type reply[T any] struct{ Body T }

func replyWith[T any](body T, err error) (*reply[T], error) { return &reply[T]{body}, err }

// send answers with a download, unless there is none to send.
func (s *server) send(ctx context.Context) func(transfer.Download, error) (*huma.StreamResponse, error) {
	return func(d transfer.Download, err error) (*huma.StreamResponse, error) {
		return &huma.StreamResponse{Body: func(hc huma.Context) {
			r, w := humachi.Unwrap(hc)
			if err := d.Send(w, r, s.Store, actor(ctx), s.Log); err != nil {
				s.problemOf(ctx, err).write(w)
			}
		}}, err
	}
}

// none is a request or an answer with nothing in it.
type none struct{}

// As parameters, cycles and dates are wrapped so that huma reads them as text rather than as the integers they are.
type (
	cycleParam struct{ civil.Cycle }
	dateParam  struct{ civil.Date }
)

// optionalQuery returns a query parameter for which empty differs from absent.
func optionalQuery(ctx context.Context, name string) *string {
	if values := requestOf(ctx).URL.Query()[name]; len(values) > 0 {
		return &values[0]
	}
	return nil
}

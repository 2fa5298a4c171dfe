package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

const (
	problemType  = "application/problem+json"
	mostProblems = 1000
)

// statusOf is the one table from billd's errors to HTTP.
var statusOf = map[fault.Code]int{
	fault.Invalid:  http.StatusUnprocessableEntity,
	fault.NotFound: http.StatusNotFound,
	fault.Conflict: http.StatusConflict,
}

// problem is an RFC 9457 problem document.
type problem struct {
	Type     string             `json:"type"`
	Title    string             `json:"title"`
	Status   int                `json:"status"`
	Detail   string             `json:"detail"`
	Errors   []fieldError       `json:"errors,omitempty" doc:"The parts of the request that are malformed"`
	Problems []sheet.Problem    `json:"problems,omitempty" doc:"What is wrong in a file or record that was refused; the first thousand"`
	Files    []importer.Summary `json:"files,omitempty" doc:"What became of each file of calls, when one could not be read; the others are kept"`
}

type fieldError struct {
	Location string `json:"location"`
	Message  string `json:"message"`
}

func newProblem(status int, detail string) *problem {
	return &problem{Type: "about:blank", Title: http.StatusText(status), Status: status, Detail: detail}
}

func (p *problem) Error() string             { return p.Detail }
func (p *problem) GetStatus() int            { return p.Status }
func (p *problem) ContentType(string) string { return problemType }

func (p *problem) write(w http.ResponseWriter) {
	w.Header().Set("Content-Type", problemType)
	w.WriteHeader(p.Status)
	_ = json.NewEncoder(w).Encode(p) // a client that has gone cannot be told
}

// WriteProblem answers with a problem document.
func WriteProblem(w http.ResponseWriter, status int, detail string) {
	newProblem(status, detail).write(w)
}

// huma makes its own errors through this variable. Unlike its default, this echoes no value, which may be a password.
func init() {
	huma.NewError = func(status int, detail string, causes ...error) huma.StatusError {
		if status == http.StatusInternalServerError && detail == "cannot read request body" {
			return newProblem(http.StatusBadRequest, detail) // the client broke off, which is no fault of billd's
		}
		p := newProblem(status, detail)
		for _, cause := range causes {
			wrong := fieldError{Message: cause.Error()}
			if d, ok := errors.AsType[*huma.ErrorDetail](cause); ok {
				wrong = fieldError{d.Location, d.Message}
			}
			p.Errors = append(p.Errors, wrong)
		}
		if len(p.Errors) > 0 {
			p.Detail = strings.TrimPrefix(p.Errors[0].Location+": "+p.Errors[0].Message, ": ") + andMore(len(p.Errors)-1)
		}
		return p
	}
}

func andMore(n int) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprintf(" (and %d more)", n)
}

// statusClientGone is the customary status, for logs and metrics, of a request that its client gave up.
const statusClientGone = 499

// problemOf says what a client may know of an error. An internal one is only logged.
func (s *server) problemOf(ctx context.Context, err error) *problem {
	if p, ok := errors.AsType[*problem](err); ok {
		return p
	}
	if status, ok := statusOf[fault.CodeOf(err)]; ok {
		p := newProblem(status, "")
		if refusal, ok := errors.AsType[*importer.Refusal](err); ok {
			p.Problems = refusal.Problems[:min(len(refusal.Problems), mostProblems)]
			p.Detail = "nothing was imported: " + p.Problems[0].Error() + andMore(len(refusal.Problems)-1)
		} else {
			p.Detail = err.Error()
		}
		if unread, ok := errors.AsType[*unreadFiles](err); ok {
			p.Files = unread.summaries
		}
		return p
	}
	switch {
	case store.IsUnstorable(err):
		return newProblem(statusOf[fault.Invalid], "text must be UTF-8, with no NUL character")
	case ctx.Err() != nil:
		return newProblem(statusClientGone, "the request was given up")
	}
	s.Log.ErrorContext(ctx, "request failed", "route", requestOf(ctx).Pattern, "error", err)
	if store.IsTransient(err) {
		return newProblem(http.StatusServiceUnavailable, "the database cannot be reached; try again")
	}
	return newProblem(http.StatusInternalServerError, "billd failed; the cause is in its log")
}

func invalidf(format string, args ...any) error { return fault.Errorf(fault.Invalid, format, args...) }

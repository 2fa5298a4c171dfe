package api

import (
	"context"
	"net/http"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/store"
)

func (s *server) accessRoutes() {
	handle(s, operation{id: "whoami", route: "GET /v1/whoami", role: auth.Viewer, summary: "The token's name and role"},
		func(ctx context.Context, _ *none) (*reply[auth.Principal], error) {
			return replyWith(auth.PrincipalOf(ctx), nil)
		})
	handle(s, operation{id: "list-tokens", route: "GET /v1/tokens", role: auth.Admin, summary: "List API tokens, revoked ones too"},
		func(ctx context.Context, _ *none) (*reply[page[store.Token]], error) {
			return whole(s.Auth.Tokens(ctx))
		})
	handle(s, operation{id: "create-token", route: "POST /v1/tokens", role: auth.Admin, status: http.StatusCreated,
		summary: "Make an API token. Its secret is shown only now"}, s.createToken)
	handle(s, operation{id: "revoke-token", route: "DELETE /v1/tokens/{id}", role: auth.Admin, summary: "Revoke an API token"}, s.revokeToken)
	handle(s, operation{id: "list-users", route: "GET /v1/users", role: auth.Admin, summary: "List users, revoked ones too"},
		func(ctx context.Context, _ *none) (*reply[page[store.User]], error) { return whole(s.Auth.Users(ctx)) })
	handle(s, operation{id: "add-user", route: "POST /v1/users", role: auth.Admin, status: http.StatusCreated, summary: "Add a user"}, s.addUser)
	handle(s, operation{id: "set-password", route: "PUT /v1/users/{name}/password", role: auth.Admin,
		summary: "Set a user's password, and end their sessions"}, s.setPassword)
	handle(s, operation{id: "set-role", route: "PUT /v1/users/{name}/role", role: auth.Admin,
		summary: "Change a user's role, and end their sessions"}, s.setRole)
	handle(s, operation{id: "revoke-user", route: "DELETE /v1/users/{name}", role: auth.Admin,
		summary: "Shut a user out, and end their sessions"}, s.revokeUser)
}

type tokenRequest struct {
	Name string    `json:"name"`
	Role auth.Role `json:"role" enum:"viewer,finance,admin"`
}

type createdToken struct {
	store.Token
	Secret string `json:"token"`
}

func (s *server) createToken(ctx context.Context, in *struct{ Body tokenRequest }) (*reply[createdToken], error) {
	token, secret, err := s.Auth.CreateToken(ctx, in.Body.Name, in.Body.Role, actor(ctx))
	return replyWith(createdToken{token, secret}, err)
}

func (s *server) revokeToken(ctx context.Context, in *struct {
	ID int64 `path:"id"`
}) (*reply[store.Token], error) {
	return replyWith(s.Auth.RevokeToken(ctx, in.ID, actor(ctx)))
}

type userRequest struct {
	Name     string    `json:"name"`
	Email    string    `json:"email,omitempty" doc:"Lets them sign in by OpenID Connect"`
	Role     auth.Role `json:"role" enum:"viewer,finance,admin"`
	Password string    `json:"password,omitempty" format:"password"`
}

func (s *server) addUser(ctx context.Context, in *struct{ Body userRequest }) (*reply[store.User], error) {
	return replyWith(s.Auth.AddUser(ctx, auth.NewUser(in.Body), actor(ctx)))
}

type passwordRequest struct {
	Password string `json:"password" format:"password"`
}

func (s *server) setPassword(ctx context.Context, in *struct {
	Name string `path:"name"`
	Body passwordRequest
}) (*reply[store.User], error) {
	return replyWith(s.Auth.SetPassword(ctx, in.Name, in.Body.Password, actor(ctx)))
}

type roleRequest struct {
	Role auth.Role `json:"role" enum:"viewer,finance,admin"`
}

func (s *server) setRole(ctx context.Context, in *struct {
	Name string `path:"name"`
	Body roleRequest
}) (*reply[store.User], error) {
	return replyWith(s.Auth.SetRole(ctx, in.Name, in.Body.Role, actor(ctx)))
}

func (s *server) revokeUser(ctx context.Context, in *struct {
	Name string `path:"name"`
}) (*reply[store.User], error) {
	return replyWith(s.Auth.RevokeUser(ctx, in.Name, actor(ctx)))
}

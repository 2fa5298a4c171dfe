package web

import (
	"strings"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
)

type usersPage struct {
	Users paged[store.User]
	Roles []option
	Form  *form
}

func (v *visit) users() error { return v.showUsers(v.blank("user", "role", string(auth.Viewer))) }

func (v *visit) showUsers(f *form) error {
	users, err := v.Auth.Users(v.ctx)
	if err != nil {
		return err
	}
	return v.show("users", usersPage{pageOf(v, "users", users), optionsOf(auth.Roles), f}, f)
}

func (v *visit) addUser() error {
	f := v.sent("user")
	user, err := v.Auth.AddUser(v.ctx, auth.NewUser{Name: f.Get("name"), Email: f.Get("email"), Role: auth.Role(f.Get("role")), Password: f.Values.Get("password")}, v.user.Name)
	if err == nil {
		return v.done("/users", "%s can now sign in as %s.", user.Name, user.Role)
	} else if f.refuse(err) != nil {
		return err
	}
	return v.showUsers(f)
}

type userPage struct {
	store.User
	IsSelf             bool
	Roles              []option
	RoleForm, Password *form
}

func (v *visit) userPage() error { return v.showUser(nil) }

func (v *visit) showUser(refused *form) error {
	user, err := v.Store.FindUser(v.ctx, v.param("name"))
	if err != nil {
		return err
	}
	return v.show("user", userPage{user, user.Name == v.user.Name, optionsOf(auth.Roles),
		refused.or(v.blank("role", "role", string(user.Role))), refused.or(v.blank("password"))}, refused)
}

// otherUser returns the name in the path. Admins cannot demote or revoke themselves, so one always remains.
func (v *visit) otherUser() (string, error) {
	if strings.EqualFold(v.param("name"), v.user.Name) {
		return "", fault.Errorf(fault.Conflict, "another admin must change your own access")
	}
	return v.param("name"), nil
}

func (v *visit) setRole() error {
	name, err := v.otherUser()
	if err != nil {
		return err
	}
	f := v.sent("role")
	user, err := v.Auth.SetRole(v.ctx, name, auth.Role(f.Get("role")), v.user.Name)
	if err == nil {
		return v.done("/users", "%s now has the %s role, and must sign in again.", user.Name, user.Role)
	} else if f.refuse(err) != nil {
		return err
	}
	return v.showUser(f)
}

func (v *visit) setPassword() error {
	name, err := v.otherUser()
	if err != nil {
		return err
	}
	f := v.sent("password")
	user, err := v.Auth.SetPassword(v.ctx, name, f.Values.Get("password"), v.user.Name)
	if err == nil {
		return v.done("/users", "%s has a new password, and must sign in again.", user.Name)
	} else if f.refuse(err) != nil {
		return err
	}
	return v.showUser(f)
}

func (v *visit) revokeUser() error {
	name, err := v.otherUser()
	if err != nil {
		return err
	}
	user, err := v.Auth.RevokeUser(v.ctx, name, v.user.Name)
	if err != nil {
		return err
	}
	return v.done("/users", "%s can no longer sign in.", user.Name)
}

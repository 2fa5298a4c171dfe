package web

import (
	"strings"

	"github.com/billd/billd/internal/importer"
)

func (v *visit) imports() error {
	found, err := v.Store.ListImports(v.ctx, v.paging("before", pageSize))
	if err != nil {
		return err
	}
	return v.show("imports", listed(v, found, "before", ""))
}

func (v *visit) undoImport() error {
	id, err := v.id("id")
	if err != nil {
		return err
	}
	undone, err := importer.Undo(v.ctx, v.Store, int(id), v.user.Name)
	if err == nil {
		return v.done("/imports", "Undid import %d, the %s of %s.", id, undone.Kind, undone.File)
	}
	f := v.blank("undo")
	if f.refuse(err) != nil {
		return err
	}
	return v.announce("/imports", notice{"bad", strings.Join(f.Problems, "\n")})
}

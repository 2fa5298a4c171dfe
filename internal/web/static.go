package web

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"net/http"
	"strings"
	"time"
)

// loadStatic reads the styles, script and images.
func loadStatic(files fs.FS) (map[string][]byte, error) {
	entries, err := fs.ReadDir(files, "web/static")
	static := map[string][]byte{}
	for _, entry := range entries {
		if err == nil && !entry.IsDir() && !strings.HasPrefix(entry.Name(), ".") {
			static[entry.Name()], err = fs.ReadFile(files, "web/static/"+entry.Name())
		}
	}
	return static, err
}

func (v *visit) staticFile() error {
	name := v.param("file")
	content, ok := v.static[name]
	if !ok {
		return errNoPage
	}
	v.w.Header().Set("Cache-Control", "max-age=300")
	v.w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(content)))
	http.ServeContent(v.w, v.r, name, time.Time{}, bytes.NewReader(content))
	return nil
}

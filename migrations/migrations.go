// Package migrations embeds billd's schema. Migrations only go forward, and a released one is never edited.
package migrations

import "embed"

// FS holds the migrations, for goose.
//
//go:embed *.sql
var FS embed.FS

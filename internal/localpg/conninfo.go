package localpg

import (
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// libpqKeys are the settings passed on as written. The rest are secrets, are
// taken from the parsed configuration, or are pgx's own and unknown to libpq.
var libpqKeys = []string{
	"channel_binding", "connect_timeout", "krbsrvname", "options", "require_auth", "service",
	"sslcert", "sslkey", "sslmode", "sslnegotiation", "sslrootcert", "sslsni", "target_session_attrs",
}

// libpqTarget restates a pgx connection string for PostgreSQL's own tools,
// without the password.
func libpqTarget(connString string, config *pgconn.Config) string {
	hosts, ports := []string{config.Host}, []string{strconv.Itoa(int(config.Port))}
	for _, f := range config.Fallbacks {
		// A host appears twice in a row when it is to be tried with and without TLS.
		if port, last := strconv.Itoa(int(f.Port)), len(hosts)-1; f.Host != hosts[last] || port != ports[last] {
			hosts, ports = append(hosts, f.Host), append(ports, port)
		}
	}
	settings := []string{
		setting("host", strings.Join(hosts, ",")),
		setting("port", strings.Join(ports, ",")),
		setting("user", config.User),
		setting("dbname", config.Database),
	}
	return strings.Join(append(settings, passedOn(connString)...), " ")
}

func setting(key, value string) string {
	return key + "='" + strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(value) + "'"
}

var keywordSetting = regexp.MustCompile(`(?s)([^\s=]+)\s*=\s*('(?:\\.|[^'\\])*'|(?:\\.|\S)*)`)

// passedOn picks libpqKeys out of a connection string in URL or keyword form.
func passedOn(connString string) []string {
	var settings []string
	if !strings.HasPrefix(connString, "postgres://") && !strings.HasPrefix(connString, "postgresql://") {
		for _, match := range keywordSetting.FindAllStringSubmatch(connString, -1) {
			if slices.Contains(libpqKeys, match[1]) {
				settings = append(settings, match[0])
			}
		}
		return settings
	}
	_, rest, _ := strings.Cut(connString, "://")
	if i := strings.IndexAny(rest, "@/"); i >= 0 {
		rest = rest[i+1:] // A password may hold a question mark.
	}
	_, query, _ := strings.Cut(rest, "?")
	for pair := range strings.SplitSeq(query, "&") {
		key, escaped, _ := strings.Cut(pair, "=")
		if value, err := url.PathUnescape(escaped); err == nil && slices.Contains(libpqKeys, key) {
			settings = append(settings, setting(key, value))
		}
	}
	return settings
}

package store

import (
	"context"
	"encoding/binary"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/call"
)

// Calls are the one thing there are millions of, so they are written and read in
// PostgreSQL's binary format directly, without pgx's boxing of each value.

const (
	copyHeader    = "PGCOPY\n\xff\r\n\x00" + "\x00\x00\x00\x00" + "\x00\x00\x00\x00"
	postgresEpoch = 946684800 // 2000-01-01
	null          = ^uint32(0)
)

var wire = binary.BigEndian

// copyWriter writes rows for COPY ... BINARY.
type copyWriter struct{ data []byte }

func (w *copyWriter) row(columns uint16) { w.data = wire.AppendUint16(w.data, columns) }
func (w *copyWriter) end() []byte        { return wire.AppendUint16(w.data, ^uint16(0)) }
func (w *copyWriter) null()              { w.data = wire.AppendUint32(w.data, null) }
func (w *copyWriter) int(n int)          { w.data = wire.AppendUint32(wire.AppendUint32(w.data, 4), uint32(n)) }
func (w *copyWriter) text(s string)      { w.data = append(wire.AppendUint32(w.data, uint32(len(s))), s...) }

func (w *copyWriter) textOrNull(s string) {
	if s == "" {
		w.null()
		return
	}
	w.text(s)
}

func (w *copyWriter) intOrNull(n int) {
	if n == 0 {
		w.null()
		return
	}
	w.int(n)
}

func (w *copyWriter) trueOrNull(b bool) {
	if !b {
		w.null()
		return
	}
	w.text("\x01")
}

func (w *copyWriter) timeOrNull(t time.Time) {
	if t.IsZero() {
		w.null()
		return
	}
	w.data = wire.AppendUint64(wire.AppendUint32(w.data, 8), uint64((t.Unix()-postgresEpoch)*1e6))
}

// rawRow reads a row's columns in order. Null reads as the zero value.
type rawRow struct {
	values [][]byte
	next   int
	texts  []string // each column's last text, which the next row often repeats
}

// eachRaw runs a query whose columns are text, int, boolean or timestamptz.
func eachRaw(ctx context.Context, q querier, sql string, args []any, visit func(*rawRow) error) error {
	rows, _ := q.Query(ctx, sql, append([]any{pgx.QueryResultFormats{pgx.BinaryFormatCode}}, args...)...)
	defer rows.Close()
	r := rawRow{texts: make([]string, len(rows.FieldDescriptions()))}
	for rows.Next() {
		r.values, r.next = rows.RawValues(), 0
		if err := visit(&r); err != nil {
			return err
		}
	}
	return rows.Err()
}

func (r *rawRow) take() []byte {
	r.next++
	return r.values[r.next-1]
}

func (r *rawRow) text() string {
	last := &r.texts[r.next]
	if value := r.take(); string(value) != *last {
		*last = string(value)
	}
	return *last
}

func (r *rawRow) int() int {
	if value := r.take(); value != nil {
		return int(int32(wire.Uint32(value)))
	}
	return 0
}

func (r *rawRow) isTrue() bool { return string(r.take()) == "\x01" }

func (r *rawRow) time() time.Time {
	if value := r.take(); value != nil {
		return time.Unix(int64(wire.Uint64(value))/1e6+postgresEpoch, 0).UTC()
	}
	return time.Time{}
}

// call reads start, seconds, from_number, to_number, kind, flags, the two LATAs and the two carriers.
func (r *rawRow) call() call.Call {
	return call.Call{Start: r.time(), Seconds: r.int(), From: call.Number(r.text()), To: call.Number(r.text()),
		Kind: call.Kind(r.text()), Flags: call.Flags(r.int()), FromLATA: r.int(), ToLATA: r.int(),
		FromCarrier: call.CarrierClass(r.text()), ToCarrier: call.CarrierClass(r.text())}
}

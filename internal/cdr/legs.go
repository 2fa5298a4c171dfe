package cdr

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/billd/billd/internal/sheet"
)

// BridgedCalls bounds Legs, the one thing that grows with a file: 16 bytes for each bridged call.
var BridgedCalls = sheet.Limit{Name: "bridged FreeSWITCH calls in one import", Max: 20_000_000, Unit: "calls"}

// Legs knows which FreeSWITCH rows are b-legs. Such a row says nothing of it:
// its a-leg names it, earlier or later, and perhaps in another file.
type Legs struct{ named []namedLeg }

// namedLeg is one row's bleg_uuid.
type namedLeg struct {
	uuid  [12]byte // hashed
	began uint32   // when the row that names it began
}

func hashLeg(uuid string) [12]byte {
	sum := sha256.Sum256([]byte(uuid))
	return [12]byte(sum[:12])
}

// FindLegs looks through the FreeSWITCH files among files, for Options.Legs.
// It passes over a file that cannot be opened, which Open then reports.
func FindLegs(files []sheet.File) (*Legs, error) {
	legs := &Legs{}
	for _, file := range files {
		source, err := sheet.Load(file)
		if err != nil {
			continue
		}
		if layout, view := recognise(source, FreeSWITCH); layout != nil {
			err = legs.add(source, view)
		}
		source.Close()
		if err != nil {
			return nil, err
		}
	}
	legs.sort()
	return legs, nil
}

func (l *Legs) add(source *sheet.Source, view sheet.View) error {
	table, err := freeSWITCH.read(source, view)
	if err != nil {
		return err
	}
	uuid, bleg, start := table.Field("uuid"), table.Field("bleg_uuid"), table.Field("start_stamp")
	for table.Next() {
		row := table.Row()
		other := row.At(bleg).String()
		if other == "" || other == row.At(uuid).String() || !freeSWITCH.fits(row.Source().Cells) {
			continue
		}
		l.named = append(l.named, namedLeg{hashLeg(other), uint32(row.At(start).Time().At.Unix())})
		if err := BridgedCalls.Check(len(l.named)); err != nil {
			return fmt.Errorf("%w; import fewer files at a time", err)
		}
	}
	return table.Err()
}

func (l *Legs) sort() {
	slices.SortFunc(l.named, func(a, b namedLeg) int {
		return cmp.Or(bytes.Compare(a.uuid[:], b.uuid[:]), cmp.Compare(a.began, b.began))
	})
}

func (l *Legs) find(uuid string) (namedLeg, bool) {
	at, found := slices.BinarySearchFunc(l.named, hashLeg(uuid), func(leg namedLeg, want [12]byte) int {
		return bytes.Compare(leg.uuid[:], want[:])
	})
	if !found {
		return namedLeg{}, false
	}
	return l.named[at], true
}

// isBLeg reports whether some row names uuid as its b-leg. If this row names another in turn,
// the two may name each other, and one must be billed: the one that began first, or in a tie the lower uuid.
func (l *Legs) isBLeg(uuid, other string) bool {
	if len(l.named) == 0 {
		return false
	}
	namer, found := l.find(uuid)
	if !found || other == "" || other == uuid {
		return found
	}
	self, _ := l.find(other)
	return cmp.Or(cmp.Compare(namer.began, self.began), cmp.Compare(other, uuid)) < 0
}

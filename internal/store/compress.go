package store

import (
	"errors"
	"hash/crc32"
	"sync"

	"github.com/klauspost/compress/s2"
)

// Bytes are stored as a format byte, an S2 block, and the CRC-32 of both.
// S2 packs a PDF in a fifth of zstd's time, and either result takes one page of the table.
const packedFormat = 1

var errDamaged = errors.New("its checksum does not match")

func compress(data []byte) []byte {
	scratch := scratchBuffers.Get().(*[]byte)
	defer scratchBuffers.Put(scratch)
	*scratch = s2.Encode((*scratch)[:cap(*scratch)], data)
	packed := append(append(make([]byte, 0, 1+len(*scratch)+crc32.Size), packedFormat), *scratch...)
	return wire.AppendUint32(packed, crc32.ChecksumIEEE(packed))
}

var scratchBuffers = sync.Pool{New: func() any { return new([]byte) }}

// decompress returns what compress was given, in buffer if that has room.
func decompress(buffer, packed []byte) ([]byte, error) {
	end := len(packed) - crc32.Size
	if end < 1 || packed[0] != packedFormat || wire.Uint32(packed[end:]) != crc32.ChecksumIEEE(packed[:end]) {
		return nil, errDamaged
	}
	return s2.Decode(buffer, packed[1:end])
}
